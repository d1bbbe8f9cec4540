"""The paper's summary table, and a table of what the sample rules dropped."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.io.buyers import BillTable, read_buyers
from nlpricing.io.ledger import Dropped
from nlpricing.io.source import MARKER_COLUMN, SYNTHETIC, Source
from nlpricing.io.tariffs import read_prices
from nlpricing.replication.application.config import groups_to_show
from nlpricing.replication.exhibits.published_summary import with_published
from nlpricing.replication.exhibits.tables import Latex, number, write_csv, write_latex, write_table
from nlpricing.report.wording import SYNTHETIC_NOTICE, group_title
from nlpricing.samples.sample import Panel, Sample
from nlpricing.samples.split import split_rows

_HEADS = {
    "contracts": "$n$",
    "quantity_mean": r"$\bar{Q}$",
    "quantity_std_dev": r"$\sigma_Q$",
    "payment_mean": r"$\bar{P}$",
    "payment_std_dev": r"$\sigma_P$",
}
_PUBLISHED = "(published)"


def summary_statistics(panel: Panel) -> pd.DataFrame:
    """Return one row per group and regime, with weighted moments."""
    rows = [
        (
            group_title(group),
            regime,
            len(sample),
            *_moments(sample, sample.quantity),
            *_moments(sample, sample.payment),
        )
        for group, samples in zip(panel.groups, panel.samples, strict=True)
        for regime, sample in zip(panel.regimes, samples, strict=True)
    ]
    return pd.DataFrame(rows, columns=["group", "regime", *_HEADS])


def _moments(sample: Sample, values: Array | None) -> tuple[float, float]:
    if values is None or not len(sample):
        return np.nan, np.nan
    mean = float(sample.shares @ values)
    correction = sample.size / (sample.size - 1) if sample.size > 1 else np.nan
    return mean, float(np.sqrt(correction * (sample.shares @ (values - mean) ** 2)))


def sample_rules(buyers: BillTable, panel: Panel) -> pd.DataFrame:
    """Return the rows read, then each reason for dropping some, and how many were left."""
    unusable = [Dropped(reason, count) for reason, count in panel.dropped.items()]
    steps = [Dropped("rows read", 0), *buyers.dropped, *unusable]
    return pd.DataFrame(
        {
            "rule": [step.reason for step in steps],
            "dropped": [step.rows for step in steps],
            "left": buyers.rows_read - np.cumsum([step.rows for step in steps]),
            "groups dropped": ["; ".join(map(str, step.groups)) for step in steps],
        }
    )


def write_sample_tables(
    source: Source,
    summary: Sequence[Path | str],
    rules: Sequence[Path | str],
    units: Mapping[str, str | None],
    tariffs: Sequence[Path | str] = (),
    show: Sequence[Hashable] | None = None,
    published: Path | str | None = None,
) -> None:
    """Write each table to its pair of paths, CSV then LaTeX.

    `tariffs` holds the file of tariffs, if there is one, since it says when each regime began.
    The summary has the groups to `show`, and for real data the `published` numbers that match.
    """
    prices = read_prices(tariffs[0], source.export.date_order) if tariffs else None
    buyers = read_buyers(source, prices)
    panel = split_rows(buyers.table, buyers.columns, buyers.regimes)
    groups = groups_to_show(show, panel.groups)
    samples = [panel.samples[panel.groups.index(group)] for group in groups]
    shown = replace(panel, groups=tuple(groups), samples=samples)
    suffix, notes, mark = "", [], {}
    if buyers.synthetic:
        suffix, notes, mark = " (synthetic data)", [SYNTHETIC_NOTICE], {MARKER_COLUMN: SYNTHETIC}

    ledger = sample_rules(buyers, panel)
    caption, note = f"Rows dropped by each sample rule, in turn{suffix}", " ".join(notes)
    write_table(ledger, rules[0], rules[1], caption=caption, note=note)
    write_csv(ledger.assign(**mark), rules[0])

    table = summary_statistics(shown).dropna(axis=1, how="all")
    if published is not None and not buyers.synthetic:
        table = with_published(table, pd.read_csv(published))
    write_csv(table.assign(**mark), summary[0])
    weighted = ", with sampling weights" * (source.columns.weight is not None)
    notes.append(f"Rows, and means and standard deviations of quantity and payment{weighted}.")
    notes += [f"{name.capitalize()} is in {unit}." for name, unit in units.items() if unit]
    if len(groups) < len(panel.groups):
        notes.append(f"These are {len(groups)} of the {len(panel.groups)} groups that are used.")
    caption = f"Summary statistics after the sample rules{suffix}"
    write_latex(summary[1], caption=caption, note=" ".join(notes), **_layout(table, shown))


def _layout(table: pd.DataFrame, panel: Panel) -> dict[str, Any]:
    """Put two regimes side by side, as the paper does. More would not fit, and go in rows."""
    shown = [name for name in _HEADS if name in table]
    heads = [Latex(_HEADS[name]) for name in shown]
    forms = [_form(table[name]) for name in shown]
    regimes = list(map(str, panel.regimes))
    abreast = len(regimes) == 2
    rows: list[list[str] | None] = []
    for place, group in enumerate(map(group_title, panel.groups)):
        own = table[place * len(regimes) : (place + 1) * len(regimes)]
        printed = own.reindex(columns=[f"published_{name}" for name in shown])
        versions = {group: own[shown]} | ({_PUBLISHED: printed} if printed.count().any() else {})
        for title, values in versions.items():
            cells = [list(map(number, row, forms)) for row in values.to_numpy(float)]
            if abreast:
                rows.append([title, *cells[0], *cells[1]])
            else:
                rows += [[title * (j == 0), name, *cells[j]] for j, name in enumerate(regimes)]
        rows += [None] * (not abreast or len(versions) > 1)
    rows = rows if rows[-1] else rows[:-1]
    if not abreast:
        return {"alignment": "ll" + "r" * len(shown), "header": ["", "", *heads], "rows": rows}
    return {
        "alignment": "l" + "rr" * len(shown),
        "spanners": ["", *(regime for regime in regimes for _ in shown)],
        "header": ["", *heads, *heads],
        "rows": rows,
    }


def _form(column: pd.Series) -> str:
    if column.dtype.kind == "i" or column.min() >= 300:
        return ",.0f"
    return ",.2f" if column.min() >= 0.1 else ".3g"
