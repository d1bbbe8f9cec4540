"""Diagnostics of the rows themselves: those left out, tied, extreme or zero."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic, Level
from nlpricing.common.text import number
from nlpricing.estimators.market import Market
from nlpricing.samples.sample import Panel


def check_dropped_rows(panel: Panel) -> Iterator[Diagnostic]:
    for reason, count in panel.dropped.items():
        level: Level = "note" if reason == "another regime" else "warning"
        rows = "1 row was" if count == 1 else f"{count:,} rows were"
        yield Diagnostic("rows_dropped", level, f"{rows} left out: {reason}.")


def check_quantities(market: Market, regimes: Sequence[Hashable]) -> Iterator[Diagnostic]:
    for label, regime, schedule in zip(regimes, market.regimes, market.schedules, strict=True):
        q = regime.sample.thinned(512)
        starts = np.flatnonzero(np.append(True, np.diff(q) > 1e-6 * q[1:]))
        shares = np.diff(starts, append=len(q)) / len(q)
        for kink in schedule._kinks:
            shares[np.abs(q[starts] - kink) <= 0.01 * kink] = 0
        if shares.max() > 0.2:
            yield Diagnostic(
                "heaped_quantities",
                "warning",
                f"In regime {label!r}, {shares.max():.0%} of rows tie at a quantity of "
                f"{number(q[starts[shares.argmax()]])}, which no block limit explains. The ties "
                f"were smoothed, and the curves are coarse there.",
            )
        elif regime.step > (regime.high - regime.low) / 8:
            yield Diagnostic(
                "heaped_quantities",
                "warning",
                f"In regime {label!r}, quantities are rounded to steps of over an eighth of their "
                f"range. The ties were smoothed, and the curves are coarse and may be biased.",
            )
        rows, (low, high) = regime.sample.quantity, regime.sample.plausible_range
        for side, limit, wild in (("below", low, rows < low), ("above", high, rows > high)):
            if wild.any():
                yield Diagnostic(
                    "extreme_quantity",
                    "warning",
                    f"In regime {label!r}, quantities {side} {number(limit)} lie far from the "
                    f"others ({wild.sum():,} in all, the farthest "
                    f"{number(rows[0 if side == 'below' else -1])}). They count by their rank "
                    f"only, and the curves stop short of them. Check them.",
                )


def check_selection(panel: Panel, group: int) -> Iterator[Diagnostic]:
    samples, zeros = panel.samples[group], panel.zero_weight[group]
    if zeros.any():
        shares = zeros / (zeros + [sample.total_weight for sample in samples])
        noise = np.sqrt(shares.mean() * (1 - shares.mean()) * 2 / min(s.size for s in samples))
        if np.ptp(shares) > max(3 * noise, 0.02):
            yield Diagnostic(
                "unequal_zero_shares",
                "warning",
                f"The share of zero quantities runs from {shares.min():.0%} to {shares.max():.0%} "
                f"across regimes. Those who buy then differ in type, which the model rules out.",
            )
