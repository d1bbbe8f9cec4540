"""Diagnostics of the rows themselves: those coded, heaped, extreme or zero."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.common.naming import argument
from nlpricing.common.text import number
from nlpricing.diagnostics.tariffs import exact, unexplained_bunching
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.market import Market
from nlpricing.samples.heaps import spread_heap, tied_heaps
from nlpricing.samples.sample import Sample

_CODE = re.compile(r"99+(?:\.9+)?|99+[678]|888+|777+")
_MANY_WILD = 0.005
"""Past this share, taking misreads for the largest buyers moves the mean by a percent or more."""

MISSING_VALUE_CODE = DiagnosticKind(
    code="missing_value_code",
    topic="rows",
    when="A quantity such as 9999 looks like a code for a missing value.",
    cause="a code for missing values seems to be taken for a purchase",
    remedy="If so, give it as {missing}.",
    effect="file_fault",
)
TOP_CODE = DiagnosticKind(
    code="top_code",
    topic="rows",
    when="Purchases heap at their largest value, which looks like a top code.",
    cause="a top code seems to be taken for a purchase",
    remedy="If it is one, give it as {top_code}. If nobody can take more, give it as {cap}.",
    effect="file_fault",
)
HEAPED_QUANTITIES = DiagnosticKind(
    code="heaped_quantities",
    topic="rows",
    when=(
        "Purchases heap in every regime where the tariffs have no limit. Or an exact estimator "
        "meets coarse readings: over 20% of rows tie, or the rounding step is over an eighth of "
        "the range."
    ),
    cause="many quantities tie, as estimated or coarse reads do",
    remedy=(
        "Leave estimated reads out with {where} or {missing}, or add the limit that is missing."
    ),
)
EXTREME_QUANTITY = DiagnosticKind(
    code="extreme_quantity",
    topic="rows",
    when=(
        "A few quantities lie far beyond the others. They count by rank only, and lie outside the "
        "identified range."
    ),
    remedy="Correct them, or leave them out.",
    effect="none",
)
MANY_EXTREME_QUANTITIES = DiagnosticKind(
    code="many_extreme_quantities",
    topic="rows",
    when="Over 0.5% of rows lie far beyond the others.",
    cause="many quantities are wild",
    remedy="Correct them, or leave them out.",
    effect="file_fault",
)


def check_quantities(analysis: Analysis, group: int, market: Market) -> Iterator[Diagnostic]:
    """Name the quantities that are likely not purchases, each under its likeliest cause."""
    panel = analysis.panel
    samples = [regime.sample for regime in market.regimes]
    heaps = [_heaps(market, regime) for regime in range(len(samples))]
    # The mean of many schedules does not tell where each row's own limits are.
    known = not market.pooled and not any(each.numbers for each in market.shifters)
    heaped = []
    for value in sorted({value for own in heaps for value in own}):
        found = [regime for regime, own in enumerate(heaps) if value in own]
        rows = sum(heaps[regime][value] for regime in found)
        share = rows / sum(len(samples[regime]) for regime in found)
        size = f"{rows:,} rows, or {share:.1%}"
        if finding := _code(value, size, samples, found):
            yield finding
        elif not known:
            continue
        elif len(found) == len(samples):
            heaped.append(value)
            yield HEAPED_QUANTITIES(
                f"In every regime, purchases heap at {exact(value)} ({size}), where the tariffs "
                f"have no limit.",
                remedy=f"These may be estimated reads or a default value: leave them out "
                f"with {argument('where')}, or {argument('missing', [value])}. Otherwise a limit "
                f"is missing.",
            )
        else:
            for regime in found:
                size = f"{heaps[regime][value] / len(samples[regime]):.1%} of rows"
                yield unexplained_bunching(market, regime, value, size)
    has_limits = known and any(market.limits)
    for regime, (label, sample) in enumerate(zip(market.labels, samples, strict=True)):
        limits = market.limits[regime]
        if has_limits and not heaps[regime] and (near := spread_heap(sample, limits)):
            near = float(f"{near:.3g}")
            yield unexplained_bunching(market, regime, near, "or close to it")
        # An estimator with noise models the readings themselves, however coarse.
        if not analysis.can.noise:
            yield from _coarse(market, regime, label, heaped)
        lines = panel.wild_rows.get((panel.groups[group], label))
        yield from _wild(sample, label, lines, set(heaps[regime]), group in analysis.markets)


def _heaps(market: Market, regime: int) -> dict[float, int]:
    sample = market.regimes[regime].sample
    heaps = tied_heaps(sample, market.limits[regime])
    # Among wild quantities, even a few ties are no accident.
    wild = sample.quantity[np.searchsorted(sample.quantity, sample.plausible_range[1], "right") :]
    for value, rows in Counter(wild.tolist()).items():
        if rows >= max(3, len(wild) / 10) or (value >= 999 and _CODE.fullmatch(exact(value))):
            heaps[value] = rows
    return {value: rows for value, rows in heaps.items() if value < (market.ceiling or np.inf)}


def _code(
    value: float, size: str, samples: Sequence[Sample], found: Sequence[int]
) -> Diagnostic | None:
    shown = exact(value)
    wild = all(value > samples[regime].plausible_range[1] for regime in found)
    largest = all(value >= samples[regime].winsorised[-1] for regime in found)
    if wild or _CODE.fullmatch(shown):
        also = f" If it stands for all quantities above it, set {argument('top_code', value)}."
        return MISSING_VALUE_CODE(
            f"The quantity {shown} ({size}) looks like a code for a missing value, and was taken "
            "for a purchase.",
            remedy=(f"If so, set {argument('missing', [value])}.{also * (largest and not wild)}"),
        )
    if largest:
        return TOP_CODE(
            f"Purchases heap at their largest value, {shown} ({size}). That looks like a top "
            "code, which stands for all quantities above it.",
            remedy=(
                f"If it is one, set {argument('top_code', value)}. If nobody can take more, set "
                f"{argument('cap', value)}."
            ),
        )
    return None


def _coarse(
    market: Market, index: int, label: Hashable, heaped: Sequence[float]
) -> Iterator[Diagnostic]:
    regime = market.regimes[index]
    q = regime.sample.thinned(512)
    starts = np.flatnonzero(np.append(True, np.diff(q) > 1e-6 * q[1:]))
    shares = np.diff(starts, append=len(q)) / len(q)
    for kink in market.schedules[index].kink_points():
        shares[np.abs(q[starts] - kink) <= 0.01 * kink] = 0
    shares[np.isin(q[starts], heaped)] = 0  # Each of these has this finding already.
    if shares.max() > 0.2:
        yield HEAPED_QUANTITIES(
            f"In regime {label!r}, {shares.max():.0%} of rows tie at a quantity of "
            f"{number(q[starts[shares.argmax()]])}, which no block limit explains. The ties "
            f"were smoothed, and the curves are coarse there.",
            remedy="",
        )
    elif regime.step > (regime.high - regime.low) / 8:
        yield HEAPED_QUANTITIES(
            f"In regime {label!r}, quantities are rounded to steps of over an eighth of their "
            f"range. The ties were smoothed, and the curves are coarse and may be biased.",
            remedy="",
        )


def _wild(
    sample: Sample, label: Hashable, lines: str | None, codes: set[float], estimated: bool
) -> Iterator[Diagnostic]:
    fate = "count by their rank only, and the curves stop short of them"
    fate = fate if estimated else "are billed as they stand"
    q, (low, high) = sample.quantity[sample.zeros :], sample.plausible_range
    below, above = q[: np.searchsorted(q, low)], q[np.searchsorted(q, high, "right") :][::-1]
    for side, limit, wild in (("below", low, below), ("above", high, above)):
        if not len(wild := wild[~np.isin(wild, list(codes))] if codes else wild):
            continue
        farthest = ", ".join(map(exact, wild[:5])) + ", ..." * (len(wild) > 5)
        where = f"; {lines}" if lines and side == "above" else ""
        many = len(wild) > _MANY_WILD * len(q) + 5
        yield (MANY_EXTREME_QUANTITIES if many else EXTREME_QUANTITY)(
            f"In regime {label!r}, quantities {side} {number(limit)} lie far from the others "
            f"({len(wild):,} in all: {farthest}{where}). They may be misreads, as when a meter is "
            f"swapped. They {fate}.",
        )
