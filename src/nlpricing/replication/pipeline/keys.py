"""Key a design's replications by the code that computes them, and by nothing that words them."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from functools import cache

from nlpricing.estimators.auto import estimators_behind
from nlpricing.estimators.table import AUTO
from nlpricing.replication.pipeline.computation import Computation, computation
from nlpricing.replication.pipeline.fingerprint import PACKAGE, modules_in
from nlpricing.replication.pipeline.own_sources import own_sources
from nlpricing.replication.simulation.study import REGRESSION, RIVAL, Study

_SIMULATION = "replication/simulation/"
_ROOTS = [f"{_SIMULATION}{name}.py" for name in ("replication", "records", "study")]
WORDING = ("common/naming.py", "common/text.py")
"""The modules that only spell numbers and arguments in messages."""


def _idle(study: Study, design: str) -> tuple[str, ...]:
    """Return the modules that are imported and that these replications never call."""
    recipes, task = study.designs[design], study.task
    methods, judged = (
        {recipe.method for recipe in recipes},
        study.verdicts or task == "tariff_design",
    )
    called = {
        f"{_SIMULATION}design_study.py": not study.on_random_markets,
        f"{_SIMULATION}market_study.py": study.on_random_markets,
        f"{_SIMULATION}market_bands.py": task == "bands",
        f"{_SIMULATION}tariff_design.py": task == "tariff_design",
        f"{_SIMULATION}regression.py": REGRESSION in methods,
        f"{_SIMULATION}design.py": not study.on_random_markets,
        f"{_SIMULATION}designs.py": not study.on_random_markets and design not in study.own_designs,
        f"{_SIMULATION}own_code.py": study.own_code(design),
        f"{_SIMULATION}rival.py": RIVAL in methods,
        "estimators/auto.py": AUTO in methods,
        "estimators/iterative/stopping.py": any(r.settings.iterations == "data" for r in recipes),
        "estimators/exact/checks.py": judged,
        "estimators/likelihood/checks.py": judged,
        "diagnostics/review.py": study.verdicts,
        "inference/hypotheses.py": task == "specification" or study.verdicts,
        "policy/counterfactual.py": task not in ("errors", "specification"),
    }
    return (*WORDING, *(module for module, is_called in called.items() if not is_called))


def code_behind(study: Study, design: str) -> dict[str, Computation]:
    """Return what each module computes for a design's replications, by its path in the package."""
    run = frozenset(name for r in study.designs[design] for name in estimators_behind(r.method))
    tables = {
        "estimators/table.py": ("ESTIMATORS", run),
        f"{_SIMULATION}designs.py": ("DESIGNS", frozenset([design])),
    }
    called = {module for code in study.own_code(design) for module in own_sources(code).package}
    # A researcher's code may use any part of what it calls.
    return _reached(_ROOTS, _idle(study, design), tables) | _reached(called, WORDING, {})


def _reached(
    roots: Iterable[str], idle: Collection[str], tables: Mapping[str, tuple[str, frozenset[str]]]
) -> dict[str, Computation]:
    found, waiting = {}, list(roots)
    while waiting:
        if (module := waiting.pop()) not in found and module not in idle:
            found[module], imported = _reduced(module, *tables.get(module, ()))
            waiting += imported
    return found


@cache
def _reduced(
    module: str, table: str = "", entries: frozenset[str] = frozenset()
) -> tuple[Computation, frozenset[str]]:
    reduced = computation((PACKAGE / module).read_text(encoding="utf-8"), table, entries)
    return reduced, modules_in(reduced.imports)


def batch_key(study: Study, design: str, software: str) -> str:
    """Hash all that a design's numbers depend on, so that a stale batch has another path."""
    code = sorted((module, each.digest) for module, each in code_behind(study, design).items())
    own = [own_sources(each).digests for each in study.own_code(design)]
    settings = study.seed, study.recorded(design), study.designs[design]
    return short_hash(code, own, software, *settings)


def messages(study: Study, design: str) -> dict[str, str]:
    """Return the messages of the code behind a design's replications, by their digests."""
    return {
        key: text
        for each in code_behind(study, design).values()
        for key, text in each.messages.items()
    }


def quoted(study: Study, design: str, failures: Iterable[str]) -> list[str]:
    """Return the digests of the messages that some recorded failures quote."""
    said = "\n".join(set(failures))
    return sorted(key for key, text in messages(study, design).items() if text in said)


def short_hash(*inputs: object) -> str:
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]
