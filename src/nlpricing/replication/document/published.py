"""Each published table in the paper's own layout, with our numbers under the published ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from nlpricing.replication.document.blocks import Block, Runs, cell, grid, plain, row, worded
from nlpricing.replication.exhibits.comparison import (
    BY_CONSTRUCTION,
    BY_ERRORS,
    BY_MARGIN,
)
from nlpricing.replication.exhibits.published_summary import our_value

MARKS = {BY_ERRORS: "●", BY_MARGIN: "○", "better": "▼", "worse": "▲"}
"""The sign beside one of our numbers, by its assessment."""


@dataclass(frozen=True)
class PrintedLayout:
    """The columns of published.csv that run down, head a group of columns, and head a column."""

    down: str
    upper: str
    lower: Sequence[str]


_LAYOUTS = {
    "simresults": PrintedLayout("n", "design", ["target"]),
    "simresults-tik": PrintedLayout("n", "estimator", ["statistic"]),
    "summstats": PrintedLayout("group", "design", ["target", "statistic"]),
    "simresults_x_iv": PrintedLayout("target", "n", ["statistic"]),
    "simresults_x": PrintedLayout("n", "target", ["group"]),
}
_SYMBOLS = {
    "design1": "Design 1",
    "design2": "Design 2",
    "tau": r"$\hat\tau_1$",
    "type_quantile": r"$\hat\Lambda_N$",
    "utility": r"$\hat u_N$",
    "type_cdf": r"$\hat F_{\varepsilon|X}$",
    "iterative": r"Iterative, $\hat\Lambda_N$",
    "tikhonov": r"Tikhonov, $\hat\Lambda_{Tik}$",
    "rmse": "RMSE",
    "bias": "Bias",
    "std_dev": "Std. dev.",
    "contracts count": "$n$",
    "quantity mean": r"$\bar Q$",
    "quantity std_dev": r"$\sigma_Q$",
    "payment mean": r"$\bar P$",
    "payment std_dev": r"$\sigma_P$",
}


def side_by_side(table: str, rows: pd.DataFrame, ours: str) -> Block:
    """Lay out one table's rows of the comparison. `ours` names our lines."""
    layout = _LAYOUTS[table]
    rows = rows.assign(lower=rows[list(layout.lower)].agg(" ".join, axis=1))
    lines = []
    for name, block in rows.groupby(layout.down, sort=False):
        entries = list(block.itertuples())
        stub = _symbol(str(name)) if layout.down != "n" else plain(f"{float(str(name)):,.0f}")
        printed = [cell(_number(each.published, each)) for each in entries]
        lines.append(row([cell(stub), cell(plain("Published")), *printed], space=True))
        if rows["value"].notna().any():
            values = [cell(_number(e.value, e), mark=MARKS.get(e.assessment, "")) for e in entries]
            lines.append(row([cell([]), cell(plain(ours)), *values], "ours"))
        if (block["mc_se"] > 0).any():
            errors = [_number(e.mc_se, e, "({})") if e.mc_se > 0 else [] for e in entries]
            lines.append(row([cell([]), cell([]), *map(cell, errors)], "errors"))
    uppers = [
        cell(_symbol(f"$n = {int(key):,}$" if layout.upper == "n" else key), len(list(run)))
        for key, run in groupby(block[layout.upper])
    ]
    lowers = [cell(_symbol(f"$X = {key}$" if key.isdigit() else key)) for key in block["lower"]]
    corner = cell(worded("$n$" * (layout.down == "n")))
    head = [[cell([], 2), *uppers], [corner, cell([]), *lowers]]
    return grid("ll" + "r" * len(lowers), head, lines)


def _symbol(key: str) -> Runs:
    if key.startswith("theta_"):
        return worded(rf"$\hat\theta_{{{key[6:]}}}$")
    return worded(_SYMBOLS.get(key, key))


def _number(value: float, entry: Any, frame: str = "{}") -> Runs:
    """Give a number as many decimals as the paper gives the one that it stands for."""
    if pd.isna(value):
        return plain("\u2013")
    digits = 0 if entry.statistic == "count" else 2 if entry.table == "summstats" else 4
    text = f"{value:z,.{0 if entry.target == 'tau' and value == 0 else digits}f}"
    return plain(frame.format(text.replace("-", "\u2212")))


def with_stand_in(rows: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Fill the published summary table with the stand-in's numbers, which are not judged."""
    return rows.assign(value=[our_value(summary, printed) for printed in rows.itertuples()])


def key_to_marks(settings: Mapping[str, Any]) -> Runs:
    meanings = (
        f"within {settings['standard_errors']:g} standard errors of the published number; ",
        f"only within {100 * settings['relative_margin']:g}% of it; ",
        "smaller in size; ",
        "larger in size. ",
    )
    pairs = zip(MARKS.values(), meanings, strict=True)
    signs = [run for mark, words in pairs for run in plain(mark, "mark") + plain(f"\u00a0{words}")]
    return [*plain("Ours is "), *signs]


def count_in_words(comparison: pd.DataFrame) -> str:
    """Return what a run that is large enough to judge says of the published numbers."""
    count = comparison["assessment"].value_counts().to_dict()
    errors, margin, zero = (count.get(word, 0) for word in (BY_ERRORS, BY_MARGIN, BY_CONSTRUCTION))
    return (
        f"Of {len(comparison)} published numbers, {errors + margin} reproduce: {errors} within "
        f"our Monte Carlo errors, and {margin} only within the margin. Another {zero} are zero by "
        f"construction. Our error is smaller in {count.get('better', 0)} and larger in "
        f"{count.get('worse', 0)}, and {count.get('unavailable', 0)} are unavailable."
    )
