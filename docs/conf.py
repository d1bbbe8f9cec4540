"""The manual. Build it with `sphinx-build -W -b html docs docs/_build/html`."""

import os
import sys
from dataclasses import fields
from pathlib import Path

import nlpricing
from nlpricing.estimators.interface import Capabilities
from nlpricing.estimators.table import ESTIMATORS

project = "nlpricing"
release = nlpricing.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False

# Docstrings mark code with single backticks, as Markdown does.
default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

myst_enable_extensions = ["colon_fence", "deflist", "dollarmath", "substitution"]
myst_heading_anchors = 3
mathjax4_config = {"output": {"linebreaks": {"inline": False}}}

# Every build runs the notebooks, each in an empty folder, and a cell that raises stops it.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
# Their shell cells must find the command that belongs to this Python.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

CAPABILITIES = {
    "many_regimes": "More than two regimes",
    "mixtures": "Schedules that differ by row, and over 50 regimes",
    "blocks": "Block tariffs",
    "jumps": "Observed bills that jump at a limit",
    "fitted_prices": "Schedules or `tau` estimated from the data",
    "noise": "Buyers who miss their optimum",
    "zeros": "Buyers of nothing stay in the sample",
    "shifters": "Shifters, such as the season or the town",
    "top_code": "Quantities cut off at a top code",
    "cap": "A cap on what anyone can take",
    "sellers": "Sellers, such as workers on a piece rate",
    "anchored": "Predictions start from the regimes' observed means",
    "tests_two_regimes": "A specification test with only two regimes",
    "smooths_utility": "A smooth utility fills in what the prices leave open",
}


def capabilities() -> str:
    """Return a Markdown table of what each estimator declares that it can do."""
    declared = [estimator.can for estimator in ESTIMATORS.values()]
    rows = [["", *(f"`{name}`" for name in ESTIMATORS)], ["---", *[":-:"] * len(declared)]]
    for name in (field.name for field in fields(Capabilities) if field.name != "settings"):
        rows.append([CAPABILITIES[name], *("yes" * getattr(can, name) for can in declared)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def own_settings() -> str:
    """Return a Markdown list of the fields of `Settings` that each estimator reads."""
    return "\n".join(
        f"- `{name}` reads {', '.join(f'`{setting}`' for setting in estimator.can.settings)}."
        for name, estimator in ESTIMATORS.items()
    )


myst_substitutions = {"capabilities": capabilities(), "own_settings": own_settings()}
