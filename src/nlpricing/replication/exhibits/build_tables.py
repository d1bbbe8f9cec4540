"""From replications to every simulation table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.exhibits.catalogue import TABLES
from nlpricing.replication.exhibits.comparison import compare, verdict_counts
from nlpricing.replication.exhibits.layout import Layout, write_layout
from nlpricing.replication.exhibits.tables import write_csv, write_table
from nlpricing.replication.simulation.studies import Study, studies_of
from nlpricing.replication.simulation.summaries import (
    mean,
    paired_errors,
    ratio_of_means,
    summarise,
)

_CURVES = "target in ['type_cdf', 'type_cdf_with_shock', 'utility']"
_COEFFICIENTS = "target.str.startswith('theta')"
_TYPES = "target == 'type_quantile'"
_ERRORS = "statistic == 'mean_max_error' and target in ['tau', 'type_quantile', 'utility']"

_CONTENTS = {
    "accuracy": (
        f"design in ['design1', 'design2'] and estimator == @main and {_ERRORS}",
        Layout(["n"], ["design", "target"]),
    ),
    "tikhonov": (
        f"design == 'design1' and {_TYPES}",
        Layout(["n"], ["estimator", "statistic"]),
    ),
    "first_step": (
        f"design == 'covariates' and {_COEFFICIENTS} and estimator in @first_steps",
        Layout(["estimator", "target"], ["n", "statistic"]),
    ),
    "covariates": (
        f"design == 'covariates' and {_CURVES}",
        Layout(["estimator", "n"], ["target", "group"], group="X = {}"),
    ),
    "coverage": (
        "statistic == 'coverage'",
        Layout(["design", "target", "n"], ["group"], 3, "{}%"),
    ),
    "regular_crossing": (
        f"design == 'regular_crossing' and {_ERRORS}",
        Layout(["estimator", "n"], ["target"]),
    ),
    "endogenous": (
        f"design == 'endogenous' and {_COEFFICIENTS} and target not in ['theta_12', 'theta_21']",
        Layout(["estimator", "target"], ["n", "statistic"]),
    ),
    "endogenous_curves": (
        f"design == 'endogenous' and {_CURVES}",
        Layout(["estimator", "n"], ["target", "group"], group="X = {}"),
    ),
    "sensitivity": ("target != 'tau'", Layout(["estimator"], ["n", "target"])),
    "side_by_side": (_TYPES, Layout(["design", "n"], ["statistic", "estimator"])),
    "rates": (_TYPES, Layout(["design", "estimator"], ["statistic", "n"], 3)),
    "sieve_coverage": (
        "target != 'utility' and group not in ['5', '95']",
        Layout(["design", "n"], ["heading", "group"], 3, "{}%"),
    ),
    "specification": ("statistic == 'rejection_rate'", Layout(["design"], ["statistic", "n"], 3)),
    "iterations": (_TYPES, Layout(["estimator", "n"], ["statistic", "design"])),
}
"""For each table, which figures it shows and how."""


def build_tables(
    config: Mapping[str, Any], replications: Sequence[str], published: str, outputs: Sequence[str]
) -> None:
    """Write the tables that `outputs` name, as CSV and LaTeX, from one file per study."""
    studies = studies_of(config)
    files = {Path(path).stem: Path(path) for path in replications}
    summaries = {name: summarise(studies[name], path) for name, path in files.items()}
    for csv_path in (Path(path) for path in outputs if str(path).endswith(".csv")):
        name, tex_path = csv_path.stem, csv_path.with_suffix(".tex")
        table = TABLES[name]
        study, summary = studies[table.study], summaries[table.study]
        if name == "comparison":
            rows = compare(
                pd.read_csv(published, dtype={"group": str}), summary, config["comparison"]
            )
            write_table(verdict_counts(rows), csv_path, tex_path, caption=table.caption)
            write_csv(rows, csv_path)
            continue
        if study.name in ("side_by_side", "rates", "iterations"):
            summary = _with_ratios(study, files[study.name], summary)
        query, layout = _CONTENTS[name]
        names = {
            "main": config["comparison"]["accuracy"],
            "first_steps": ["iv_all_powers", config["comparison"]["first_step"], "ols"],
        }
        shown = summary.eval(query, local_dict=names, engine="python")
        frame = _in_order(summary[shown | (summary["statistic"] == "failed")], layout)
        write_csv(frame.assign(data="synthetic"), csv_path)
        titles = {r.name: r.title for recipes in study.designs.values() for r in recipes}
        heading = frame["target"].where(frame["statistic"] != "median_width", "median_width")
        note = _note(study, table.note)
        write_layout(frame.assign(heading=heading), tex_path, layout, titles, table.caption, note)


def _in_order(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Sort by the keys that run down, each in order of first appearance."""
    return frame.sort_values(
        list(layout.down), key=lambda column: pd.factorize(column)[0], kind="stable"
    )


def _note(study: Study, note: str) -> str:
    draws = f" of {study.draws} bootstrap draws" if study.draws else ""
    level = f" Nominal coverage is {study.level:.0%}." if study.task == "coverage" else ""
    return (
        f"Synthetic data; {study.replications:,} replications{draws}, with n buyers in each regime."
        f"{level} Monte Carlo standard errors are in parentheses. Failed replications are counted "
        f"and not redrawn. {note}"
    ).strip()


def _with_ratios(study: Study, path: Path, summary: pd.DataFrame) -> pd.DataFrame:
    """Return the errors of L, and the ratios between them, on the draws where none failed."""
    counts = summary.drop_duplicates(["design", "estimator", "n"])
    counts = counts[["design", "estimator", "n", "replications", "failed"]]
    rows = [
        (design, estimator, n, "type_quantile", "", statistic, *figure)
        for design in study.designs
        for estimator, n, statistic, figure in _ratios(study, path, design)
    ]
    frame = pd.DataFrame(rows, columns=summary.columns[:-2])
    return frame.merge(counts, how="left")


def _ratios(study: Study, path: Path, design: str) -> Iterator[tuple[str, int, str, Any]]:
    errors = {n: paired_errors(study, path, design, n) for n in study.sizes}
    for n, table in errors.items():
        each = {name: table[name].to_numpy() for name in table}
        for name, values in each.items():
            yield name, n, "mean_max_error", mean(values)
        fixed = [values for name, values in each.items() if name.startswith("fixed_")]
        for name in [name for name in each if fixed and not name.startswith("fixed_")]:
            best = min(fixed, key=lambda values: values.sum())
            yield name, n, "ratio_to_best_fixed", ratio_of_means(each[name], best, paired=True)
        for other, statistic in (("iterative", "iterative"), ("sieve_equal", "equal_weights")):
            if {"sieve", other} <= each.keys():
                ratio = ratio_of_means(each["sieve"], each[other], paired=True)
                yield "sieve", n, f"ratio_to_{statistic}", ratio
    if study.name == "rates" and len(errors) > 1:
        small, large = errors[min(errors)], errors[max(errors)]
        for name in small:
            fall = ratio_of_means(small[name].to_numpy(), large[name].to_numpy(), paired=False)
            yield name, max(errors), "fall", fall
