"""Write the verdict on each claim, and the checks behind the verdicts."""

from pathlib import Path

import numpy as np
import pandas as pd

from nlpricing.replication.claims.catalogue import CLAIMS, Claim
from nlpricing.replication.claims.rules import STANDARD_ERRORS, Check, verdict
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.run_size import NOT_JUDGED, too_small
from nlpricing.replication.exhibits.table_exhibit import TableExhibit
from nlpricing.replication.exhibits.tables import (
    Latex,
    number,
    panel_heading,
    write_csv,
    write_latex,
)

RULE = (
    f"Synthetic data. A claim holds if all its checks are met, and fails if none is. A check is "
    f"met unless its measure is on the wrong side of the bound by more than {STANDARD_ERRORS} "
    f'Monte Carlo errors. One that says "above" or "below" must be on the right side by as much.'
)
_NAMED = 3
"""The most cases that a finding names."""


def _checks(claim: Claim, results: Results) -> list[Check]:
    unmeasured = Check("This config has no case", "Nothing", np.nan, np.nan, "equal to", 0)
    return list(claim.checks(results, *claim.studies)) or [unmeasured]


def _why_unjudged(claim: Claim, results: Results, checks: list[Check]) -> str:
    for study in map(results.studies.__getitem__, claim.studies):
        if reason := too_small(study.replications):
            return reason
        if max(study.sizes) < claim.span * min(study.sizes):
            return f"Too small to judge: the largest n must be {claim.span:g} times the smallest."
    unmeasured = [check.case for check in checks if not np.isfinite(check.measure + check.mc_se)]
    return f"Not judged, for want of a measure: {unmeasured[0]}." if unmeasured else ""


def _finding(checks: list[Check]) -> str:
    """Count the checks that are met, and name the cases that miss. The worst come first."""
    missed = [check.case for check in checks if not check.met]
    if len(checks) == 1:
        return f"Its one check is {'missed' if missed else 'met'}."
    if not 0 < len(missed) < len(checks):
        every = "Both" if len(checks) == 2 else f"All {len(checks)}"
        return f"{every} checks are {'missed' if missed else 'met'}."
    cases = list(dict.fromkeys(missed))
    named = "; ".join(cases[:_NAMED]) + f"; and {len(cases) - _NAMED} more" * (len(cases) > _NAMED)
    return f"{len(checks) - len(missed)} of {len(checks)} checks are met. Missed: {named}."


def write_claims(table: TableExhibit, results: Results, path: Path) -> None:
    """Write a row for each claim, whose measure is that of its least favourable check."""
    rows, printed = [], []
    for key, claim in CLAIMS.items():
        checks = sorted(_checks(claim, results), key=lambda check: -round(check.miss, 3))
        worst, unjudged = checks[0], _why_unjudged(claim, results, checks)
        rows.append(
            {
                "key": key,
                "claim": claim.claim,
                "place": claim.place,
                "measured": f"{worst.measured} ({worst.case})",
                "measure": worst.measure,
                "mc_se": worst.mc_se,
                "bound": f"{worst.relation} {worst.bound:.3g}",
                "rule": claim.rule,
                "exhibit": claim.exhibit,
                "verdict": verdict(checks),
                "finding": unjudged or _finding(checks),
                "judged": not unjudged,
                "data": "synthetic",
            }
        )
        met = f"{sum(check.met for check in checks)} of {len(checks)}"
        judgement = ["", NOT_JUDGED] if unjudged else [met, verdict(checks)]
        printed.append([claim.claim, claim.place, *judgement])
    write_csv(pd.DataFrame(rows), path)
    write_latex(
        path.with_suffix(".tex"),
        caption=table.caption,
        note=table.note,
        alignment="llrl",
        header=["Claim", "Place", "Checks met", "Verdict"],
        rows=printed,
    )


def write_checks(table: TableExhibit, results: Results, path: Path) -> None:
    rows, heading = [], ""
    printed: list[list[str] | None] = []
    for key, claim in CLAIMS.items():
        checks = _checks(claim, results)
        unjudged = _why_unjudged(claim, results, checks)
        for check in sorted(checks, key=lambda check: check.measured):
            outcome = NOT_JUDGED if unjudged else "met" if check.met else "missed"
            rows.append({"key": key, **vars(check), "outcome": outcome, "data": "synthetic"})
            if heading != (heading := f"{claim.place}. {check.measured}"):
                printed += [*[None] * bool(printed), [panel_heading(heading, 5)]]
            figures = [number(value, ".3f") for value in (check.measure, check.mc_se, check.bound)]
            bound = Latex(f"{check.relation} {figures.pop()}")
            printed.append([check.case, *figures, bound, outcome])
    write_csv(pd.DataFrame(rows), path)
    write_latex(
        path.with_suffix(".tex"),
        caption=table.caption,
        note=table.note,
        alignment="lrrll",
        header=["Case", "Measure", "MC error", "Should be", "Outcome"],
        rows=printed,
    )
