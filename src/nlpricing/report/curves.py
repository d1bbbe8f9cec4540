"""A study's curves as one tidy table, read at points that follow each group's data."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.common.progress import Stage, counted
from nlpricing.report.findings import Findings
from nlpricing.report.study import PriceFit

COLUMNS = ["group", "curve", "x", "estimate", "lower", "upper"]
SYNTHETIC_ROW = "synthetic_data"
"""The `curve` of a row without numbers. A comment line would break most readers of CSV."""
ASSUMED_ROW = "assumed_elasticity"
"""The one row of a group that has no curves, since its elasticity was given."""
RANKS = np.arange(1, 100) / 100
EVIDENCE = ("type_quantile", "utility", "marginal_utility")
"""The only curves of a contradicted group, which show how it fails. They get no band."""


@dataclass(frozen=True)
class Reading:
    """One of a Fit's curves, and where to read it."""

    curve: str
    x: Array
    options: dict[str, Any] = field(default_factory=dict)


def group_name(group: Hashable) -> str:
    return "all" if group is None else str(group)


def readings(findings: Findings, group: Hashable) -> dict[str, Reading]:
    """Return each curve by name. Quantities are the percentiles of the baseline regime."""
    fit, baseline = findings.fit, findings.baseline
    q = findings.fit.sample(group, baseline).quantile(RANKS)
    # Where many buyers tie, as at a block limit, the percentiles repeat.
    bought, inner = (np.unique(part[part > 0]) for part in (q, q[9:95]))
    # One at the cap may want far more, so the plans' elasticity is not that buyer's.
    inner = inner[inner < (findings.study.source.export.cap or np.inf)]
    types = fit.type_quantile(RANKS, group=group)
    types = types[np.isfinite(types)]
    chosen = {
        "type_quantile": Reading("type_quantile", RANKS),
        "type_cdf": Reading("type_cdf", np.unique(types)),
        "type_density": Reading("type_density", np.unique(types)),
        "utility": Reading("utility", bought),
        "marginal_utility": Reading("marginal_utility", bought),
    }
    for kind in ("level", "curvature"):
        options = {"kind": kind, "regime": baseline}
        chosen[f"{kind}_elasticity"] = Reading("elasticity", inner, options)
    if isinstance(findings.study.prices, PriceFit):
        # The shock may be far smaller or far larger than the range of types.
        wide = (np.ptp(types) or 1.0) * np.sinh(np.linspace(-9, 9, 4001)) / 10
        tastes = np.interp(RANKS, fit.type_cdf(wide, group=group, add_shock=True), wide)
        chosen["type_cdf_with_shock"] = Reading("type_cdf", tastes, {"add_shock": True})
    return chosen


def read_curve(findings: Findings, group: Hashable, reading: Reading) -> pd.DataFrame:
    """Return x, estimate, lower and upper. A contradicted group gets no bounds."""
    return pd.DataFrame(_read(findings, group, reading), columns=COLUMNS[2:])


def _read(findings: Findings, group: Hashable, reading: Reading) -> Array:
    fit, study = findings.fit, findings.study
    curve, x, options = reading.curve, reading.x, reading.options
    contradicted = findings.verdicts[group].label == "contradicted"
    if study.draws and not contradicted:
        band = fit.band(curve, x, level=study.level, group=group, **options).to_numpy(copy=True)
        if curve == "elasticity":
            # Where most draws have no elasticity, the estimate is next to a pole and means nothing.
            band[np.isnan(band[:, 2]), 1] = np.nan
        return band
    if contradicted and curve == "type_quantile":
        estimate = findings.fit.unconstrained_types(x, group)
    else:
        estimate = getattr(fit, curve)(x, group=group, **options)
    return np.column_stack([x, estimate, np.full((len(x), 2), np.nan)])


def curve_table(findings: Findings) -> pd.DataFrame:
    """Return the curves of every estimated group. Synthetic ones follow a row that says so."""
    groups: list[str] = []
    names: list[str] = []
    parts: list[Array] = []
    for group in counted(findings.fit.groups, Stage.BANDS):
        own = {SYNTHETIC_ROW: np.full((1, 4), np.nan)} if findings.buyers.synthetic else {}
        if assumed := findings.fit.assumed.get(group):
            own[ASSUMED_ROW] = np.array([[np.nan, assumed.centre, assumed.low, assumed.high]])
        own |= {
            name: _read(findings, group, reading)
            for name, reading in ({} if assumed else readings(findings, group)).items()
            if name in EVIDENCE or findings.verdicts[group].label != "contradicted"
        }
        parts += own.values()
        names += [name for name, part in own.items() for _ in range(len(part))]
        groups += [group_name(group)] * (len(names) - len(groups))
    return pd.DataFrame(dict(zip(COLUMNS, [groups, names, *np.vstack(parts).T], strict=True)))
