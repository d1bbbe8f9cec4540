"""Lay a tidy table of Monte Carlo figures out for print, with the errors under the values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from nlpricing.replication.exhibits.tables import Latex, number, panel_heading, write_latex
from nlpricing.replication.simulation.designs import DESIGNS

_WORDS = {
    "tau": Latex(r"$\hat\tau_1$"),
    "type_quantile": "Type quantile",
    "type_quantile_inner": "Type quantile, ranks 5-95%",
    "type_cdf": "Type CDF",
    "type_cdf_with_shock": "Type CDF, shock added back",
    "utility": "Utility",
    "revenue": "Revenue",
    "specification_test": "Specification test",
    "cragg_donald": "Cragg-Donald statistic",
    "mean_max_error": "Mean largest error",
    "max_bias": "Largest bias",
    "max_std_dev": "Largest std. dev.",
    "rmse": "RMSE",
    "bias": "Bias",
    "std_dev": "Std. dev.",
    "coverage": "Coverage",
    "median_width": "Width",
    "prediction_coverage": "PI coverage",
    "prediction_width": "PI width",
    "rejection_rate": "Rejection rate",
    "fall": "Fall",
    "ratio_to_iterative": "Over iterative",
    "ratio_to_equal_weights": "Over equal weights",
    "ratio_to_best_fixed": "Over best fixed N",
    "uniform": "Uniform",
    "published": "Published",
    "ours": "Ours",
    "ratio": "Ratio",
    "quantity": "Quantity",
    "surplus": "Surplus",
    "type_density": "Type density",
    "marginal_utility": "Marginal utility",
    "elasticity": "Elasticity",
    "median_error": "Median error",
    "error_over_default": "Error over the default's",
    "closer_than_default": "Share of markets where closer",
    "width_ratio": "Mean ratio",
    "median_width_ratio": "Median ratio",
    "max_width_ratio": "Worst ratio",
    "max_width_ratio_by_chance": "Worst by chance",
    "warned": "Warned",
    "contradicted": "Contradicted",
    "far_off": "Far off",
    "far_off_unwarned": "Far off, no warning",
    "mean": "Mean",
    "median": "Median",
    "lowest_tenth": "10th percentile",
    "highest_tenth": "90th percentile",
    "highest": "Highest",
    "refused": "Refused as infeasible",
    "gain_share": "True gain, over the best",
    "floor_miss": "Shortfall in profit",
    "optimism": "Optimism about surplus",
    "optimism_uncorrected": "The same, uncorrected",
    "profit_optimism": "Optimism about profit",
    "gain": "Interval for the gain",
}
MARKETS = {
    "exact": "No noise",
    "noisy": "Noise",
    "rounded": "Rounding",
    "zeros": "Zeros",
    "panel": "12 bills a home",
    "control": "Control town",
    "sellers": "Sellers",
    "heavy_tails": "Heavy-tailed noise",
    "additive_noise": "Additive noise",
    "drift": "Drifting tastes",
    "heaps": "Heaped readings",
    "blurred": "Blurred tariffs",
    "average_price": "Average price",
    "turnover": "Turnover of homes",
    "varied": "Varied responses",
    "sound": "All sound markets",
    "broken": "All broken markets",
    "awkward": "All awkward markets",
    "noise_to_10": "Noise up to 10%",
    "noise_to_20": "Noise of 10-20%",
    "noise_to_30": "Noise of 20-30%",
    "log-normal": "Log-normal types",
    "gamma": "Gamma types",
    "bounded": "Bounded types",
    "mixture": "Two sorts of home",
    "linear": "Linear demand",
    "log": "Semi-log demand",
    "constant elasticity": "Constant elasticity",
    "flat": "Flat tariffs",
    "rising": "Rising blocks",
    "falling": "Falling blocks",
    "smooth": "Smooth tariffs",
    "mixed": "Mixed tariffs",
    "parametric": "Log-normal model true",
}
"""The titles of the kinds of random market, and of their pools."""
_HEADINGS = {
    "design": "Design",
    "estimator": "Estimator",
    "target": "",
    "group": "Rank",
    "n": Latex("$n$"),
}


@dataclass(frozen=True)
class Layout:
    """Which keys run down and which across; the last across is the lower heading."""

    down: Sequence[str]
    across: Sequence[str]
    digits: int = 4
    group: str = "{}"
    """How to show a group's code."""
    panels: bool = False
    """Whether the first key down heads a panel, which leaves more width to the figures."""


@dataclass(frozen=True)
class Presentation:
    """All that a table shows besides its figures."""

    layout: Layout
    titles: Mapping[str, str]
    """The estimators' titles."""
    caption: str
    note: str
    designs: Mapping[str, str] = field(default_factory=dict)
    """The titles of a researcher's own designs."""


def design_title(name: str, own: Mapping[str, str]) -> str:
    return own[name] if name in own else MARKETS.get(name) or DESIGNS[name].title


def word(key: str, value: object, shown: Presentation) -> str:
    """Return what a reader sees for the value of a key."""
    text, layout = str(value), shown.layout
    if key == "design":
        return design_title(text, shown.designs)
    if key == "estimator":
        return shown.titles[text]
    if key == "n":
        return Latex(f"$n = {text}$") if key in layout.across else f"{value:,}"
    if text.startswith("theta_"):
        return Latex(rf"$\hat\theta_{{{text[6:]}}}$")
    if key == "x":
        return Latex(f"$x = {text}$" if text else "")
    if key == "group" and text.isdigit():
        return layout.group.format(text)
    if key == "group" and not text:
        return "Change"
    return _WORDS.get(text, text)


def _form(value: float, digits: int) -> str:
    """Give a large number fewer decimals, so that it does not widen its column."""
    return ".1e" if abs(value) >= 1e4 else ",.1f" if abs(value) >= 10 else f".{digits}f"


def write_layout(frame: pd.DataFrame, path: Path, shown: Presentation) -> None:
    """Write the table. Its last column counts the failed replications behind each row."""
    layout = shown.layout
    down, across = list(layout.down), list(layout.across)
    columns = list(dict.fromkeys(frame[across].itertuples(index=False, name=None)))
    tops = list(dict.fromkeys(column[0] for column in columns))
    columns.sort(key=lambda column: tops.index(column[0]))
    rows: list[Sequence[str] | None] = []
    before: tuple[object, ...] = ()
    for keys, block in frame.groupby(down, sort=False):
        found = {tuple(row[k] for k in across): row for row in block.to_dict("records")}
        values, errors = [], []
        for column in columns:
            cell = found.get(column)
            form = _form(cell["value"], cell.get("digits", layout.digits)) if cell else ""
            values.append("" if cell is None else number(cell["value"], form))
            error = np.nan if cell is None else cell["mc_se"]
            errors.append(Latex("" if np.isnan(error) else f"({number(error, form)})"))
        if before and len(down) > 1 and keys[0] != before[0]:
            rows.append(None)
        stubs = [
            "" if keys[: i + 1] == before[: i + 1] else word(key, keys[i], shown)
            for i, key in enumerate(down)
        ]
        if layout.panels and (title := stubs.pop(0)):
            rows.append([panel_heading(title, len(stubs) + len(columns) + 1)])
        failed = block.drop_duplicates(["design", "estimator", "n"])["failed"].sum()
        rows.append([*stubs, *values, f"{failed:,}"])
        rows += [[*[""] * len(stubs), *errors, ""]] if any(errors) else []
        before = keys
    down = down[layout.panels :]
    blank = [""] * len(down)
    upper = [word(across[0], column[0], shown) for column in columns]
    lower = [word(across[-1], column[-1], shown) for column in columns]
    write_latex(
        path,
        caption=shown.caption,
        note=shown.note,
        alignment="l" * len(down) + "r" * (len(columns) + 1),
        header=[*(_HEADINGS.get(key, "") for key in down), *lower, "Failed"],
        rows=rows,
        spanners=[*blank, *upper, ""] if len(across) > 1 else (),
    )
