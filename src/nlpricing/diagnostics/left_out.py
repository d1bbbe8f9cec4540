"""One rule for all rows that are left out: are they many, or more in some regimes than others?"""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind, Level
from nlpricing.common.naming import argument
from nlpricing.estimators.analysis import Analysis
from nlpricing.samples.losses import MANY, ZERO_QUANTITY

_UNEQUAL = 0.02
_BY_CHANCE = 0.0027
"""Three standard errors."""
_UNUSED_BILL = "a bill too far from the others to fit prices to"

ROWS_DROPPED = DiagnosticKind(
    code="rows_dropped",
    topic="rows",
    levels=("warning", "note"),
    when="Rows were left out. It is a note when they belong to a regime that was not chosen.",
    effect="none",
)
MANY_ROWS_LEFT_OUT = DiagnosticKind(
    code="many_rows_left_out",
    topic="rows",
    when="Over 5% of a group's rows were left out, for any reason but your own choice of rows.",
    cause="many rows were left out",
    remedy="The results hold for the others, and for all only if the two are alike.",
    effect="file_fault",
)
UNEQUAL_ROWS_LEFT_OUT = DiagnosticKind(
    code="unequal_rows_left_out",
    topic="rows",
    when="The share of rows left out, for any reason, differs between regimes by over 2 points.",
    cause="more rows were left out in some regimes than in others",
    remedy="If they are unlike the others, that difference is read as a response to prices.",
    effect="file_fault",
)
UNEQUAL_ZERO_SHARES = DiagnosticKind(
    code="unequal_zero_shares",
    topic="rows",
    when="The same, where the rows are zeros, which the exact estimators leave out.",
    cause="the share who buy nothing differs between regimes",
    remedy="Those who buy then differ in type, which the model rules out.",
)


def check_left_out(analysis: Analysis) -> Iterator[Diagnostic]:
    panel, losses = analysis.panel, analysis.panel.losses
    for reason, count in panel.dropped.items():
        rows = "1 row was" if count == 1 else f"{count:,} rows were"
        level: Level = "note" if reason == "another regime" else "warning"
        yield ROWS_DROPPED(f"{rows} left out: {reason}.", level)
    used = np.array([list(map(len, samples)) for samples in panel.samples])
    if analysis.first_step is not None:
        each = [np.histogram(x.absurd, x.starts - 0.5)[0] for x in analysis.first_step.rows]
        if (unused := np.transpose(each)).any():
            losses, used = losses.plus_known(_UNUSED_BILL, unused), used - unused
    for group in [*analysis.markets, *analysis.request.assumed] if losses.counts else ():
        # Rows of no known group are shared out as the others are.
        share = np.append(used[group], used[group].sum()) / np.maximum(
            np.append(used.sum(axis=0), used.sum()), 1
        )
        lost = {why: own[group] + share * own[-1] for why, own in losses.counts.items()}
        unasked = {why: own for why, own in lost.items() if why not in losses.chosen}
        label, regimes = panel.groups[group], panel.regimes
        yield from _many(unasked, used[group], label)
        if group not in analysis.markets:
            continue  # No response is read from the differences between its regimes.
        for some in (unasked, *({why: own} for why, own in lost.items())):
            if finding := _unequal(some, used[group], regimes, label, some.keys() <= losses.chosen):
                yield finding
                break


def _many(lost: Mapping[str, Array], used: Array, group: Hashable) -> Iterator[Diagnostic]:
    rows = used.sum() + (count := sum(own.sum() for own in lost.values()))
    if count / rows > MANY + 2 * np.sqrt(MANY * (1 - MANY) / rows):
        facts = f"{count / rows:.0%} of rows were left out ({_reasons(lost)})."
        yield MANY_ROWS_LEFT_OUT(facts, group=group)


def _unequal(
    lost: Mapping[str, Array],
    used: Array,
    regimes: Sequence[Hashable],
    group: Hashable,
    chosen: bool,
) -> Diagnostic | None:
    counts = sum((own[:-1] for own in lost.values()), np.zeros(len(used)))
    seen = np.flatnonzero(counts + used)
    counts, rows = counts[seen], (counts + used)[seen]
    shares, mean = counts / rows, counts.sum() / rows.sum()
    if np.ptp(shares) <= _UNEQUAL:
        return None
    statistic = rows @ (shares - mean) ** 2 / (mean * (1 - mean))
    if chdtrc(len(seen) - 1, statistic) > _BY_CHANCE:
        return None
    low, high = (
        f"{shares[place]:.1%} in regime {regimes[seen[place]]!r}"
        for place in (shares.argmin(), shares.argmax())
    )
    facts = f"The share of rows left out ({_reasons(lost)}) runs from {low} to {high}."
    zeros = max(lost, key=lambda why: lost[why].sum()) == ZERO_QUANTITY
    kind = UNEQUAL_ZERO_SHARES if zeros else UNEQUAL_ROWS_LEFT_OUT
    aside = f" If they are another class of buyers, give its column as {argument('group')} too."
    return kind(facts, group=group, remedy=kind.remedy + aside * chosen)


def _reasons(lost: Mapping[str, Array]) -> str:
    """Name the commonest few."""
    ranked = sorted((why for why in lost if lost[why].any()), key=lambda why: -lost[why].sum())
    return "; ".join(ranked[:3] + ["others"] * (len(ranked) > 3))
