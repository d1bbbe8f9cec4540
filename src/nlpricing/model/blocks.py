"""The block tariff."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.limits import MAX_BLOCKS
from nlpricing.model.amounts import (
    NO_FEE,
    amount,
    fee_in_words,
    fee_times,
    finite_numbers,
    is_unsaid,
    without_open_end,
)
from nlpricing.model.jumps import Jumps
from nlpricing.model.schedule import Pieces, Schedule


@dataclass(frozen=True, init=False, repr=False)
class Blocks(Schedule):
    """A block tariff: `rates[0]` per unit up to `limits[0]`, and so on; the last has no limit.

    Args:
        limits: The quantity at which each block but the last ends.
        rates: The price of a unit within each block. It applies to that block's units only.
        fixed: The fee that is paid whatever the quantity.
        minimum: The least that the whole bill can be, the fixed fee included; zero means that
            there is none. Until the bill reaches it, one more unit is free.
        jumps: One amount for each limit, which is added to the bill of any quantity beyond it: a
            surcharge, or in sellers' pay a bonus. A quantity at the limit itself does not pay it.

    Example:
        >>> import nlpricing as nlp
        >>> tariff = nlp.Blocks([12], [1.5, 2.8], fixed=5, minimum=20)
        >>> tariff.payment([4, 12]).tolist(), tariff.marginal([4, 12]).tolist()
        ([20.0, 23.0], [0.0, 1.5])
        >>> nlp.Blocks([12], [1, 1], jumps=[10]).payment([12, 13]).tolist()
        [12.0, 23.0]
    """

    limits: tuple[float, ...]
    rates: tuple[float, ...]
    fixed: float
    minimum: float
    jumps: tuple[float, ...] | None = None

    def __init__(
        self,
        limits: Iterable[float],
        rates: Iterable[float],
        fixed: float = NO_FEE,
        minimum: float = 0.0,
        jumps: Iterable[float] | None = None,
    ) -> None:
        object.__setattr__(self, "rates", finite_numbers(rates, "rates"))
        limits = without_open_end(limits, len(self.rates))
        object.__setattr__(self, "limits", finite_numbers(limits, "limits"))
        object.__setattr__(self, "fixed", amount(fixed))
        object.__setattr__(self, "minimum", amount(minimum, "minimum"))
        if len(self.rates) != len(self.limits) + 1:
            raise SettingsError(
                f"A block tariff needs one rate more than it has limits, since the last block has "
                f"no limit. Got {len(self.limits)} limits and {len(self.rates)} rates."
            )
        if len(self.rates) > MAX_BLOCKS:
            raise SettingsError(f"A tariff may have at most {MAX_BLOCKS:,} blocks.")
        if np.any(np.diff((0.0, *self.limits)) <= 0):
            raise SettingsError(
                f"`limits` must be positive and increasing, not {list(self.limits)}. Give where "
                f"each block ends, not its width."
            )
        if self.minimum < 0:
            raise SettingsError(f"`minimum` is the least bill, zero or more, not {minimum!r}.")
        if self.minimum and min(self.rates) < 0:
            raise SettingsError("A tariff with a `minimum` cannot have a negative rate.")
        object.__setattr__(self, "jumps", None if jumps is None else self._checked(jumps))

    def _checked(self, given: Iterable[float]) -> tuple[float, ...] | None:
        jumps = finite_numbers(given, "jumps")
        if len(jumps) != len(self.limits):
            raise SettingsError(
                f"A jump is added to the bill beyond a limit, so `jumps` needs one amount for each "
                f"of `limits`. Got {len(self.limits)} limits and {len(jumps)} jumps. Give 0 where "
                f"the bill does not jump, and repeat the rate at a limit where only the bill does."
            )
        if self.minimum and min(jumps, default=0) < 0:
            raise SettingsError("A tariff with a `minimum` cannot have a negative jump.")
        return jumps if any(jumps) else None

    def __repr__(self) -> str:
        shown = ("limits", "rates", "fixed", "minimum", *["jumps"] * bool(self.jumps))
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__name__}({values})"

    def payment(self, q: ArrayLike) -> Array:
        q, plain = np.asarray(q, float), self._plain
        starts, rates = np.array((0.0, *plain.limits)), np.array(plain.rates)
        paid = np.concatenate([[0], np.cumsum(np.diff(starts) * rates[:-1])])
        block = np.searchsorted(plain.limits, q)
        if plain.jumps:
            paid[1:] += np.cumsum(plain.jumps)
        return np.asarray(plain.fixed + paid[block] + rates[block] * (q - starts[block]))

    def marginal(self, q: ArrayLike) -> Array:
        """Return the rate; at a limit, that of the block which ends there."""
        q, plain = np.asarray(q, float), self._plain
        rates = np.array(plain.rates)[np.searchsorted(plain.limits, q)]
        return np.where(np.isnan(q), np.nan, rates)

    def kink_points(self) -> tuple[float, ...]:
        plain = self._plain
        rises = np.diff(plain.rates)
        return tuple(limit for limit, rise in zip(plain.limits, rises, strict=True) if rise)

    def bill_jumps(self, top: float) -> Jumps:
        plain = self._plain
        pairs = zip(plain.limits, plain.jumps or (), strict=False)
        return tuple((limit, jump) for limit, jump in pairs if jump and limit < top)

    def marginal_slope(self, q: ArrayLike) -> Array:
        return np.zeros(np.shape(q))

    def rate_sheet(self) -> dict[str, Any]:
        sheet = {"limits": list(self.limits), "rates": list(self.rates), "fixed": self.fixed}
        optional = {"minimum": self.minimum, "jumps": list(self.jumps or ())}
        return sheet | {key: value for key, value in optional.items() if value}

    def in_words(self) -> str:
        ends = [*(f" up to {limit:,.10g}" for limit in self.limits), " above" * bool(self.limits)]
        rates = "; ".join(f"{rate:,.10g}{end}" for rate, end in zip(self.rates, ends, strict=True))
        minimum = f" A minimum bill of {self.minimum:,.10g}." * bool(self.minimum)
        jumps = "".join(
            f" Beyond {limit:,.10g}, {abs(jump):,.10g} is {'added' if jump > 0 else 'taken off'}."
            for limit, jump in zip(self.limits, self.jumps or (), strict=False)
            if jump
        )
        return f"{fee_in_words(self.fixed)}. Per unit, {rates}.{jumps}{minimum}"

    def _rescaled(self, money: float, limits: float) -> "Blocks":
        return Blocks(
            np.multiply(self.limits, limits),
            np.multiply(self.rates, money),
            fee_times(self.fixed, money),
            self.minimum * money,
            self.jumps and np.multiply(self.jumps, money),
        )

    def _with_rates(self, rates: Array) -> "Blocks":
        return Blocks(self.limits, rates, self.fixed, self.minimum, self.jumps)

    def _rates_times(self, factor: float) -> "Blocks":
        return self._with_rates(np.multiply(self.rates, factor))

    def _pieces(self) -> Pieces:
        plain = self._plain
        limits, jumps = np.array(plain.limits), np.zeros(len(plain.limits))
        jumps[:] = plain.jumps or 0
        return Pieces(plain.fixed, plain.rates[0], limits, np.diff(plain.rates), jumps)

    def _omits_fee(self) -> bool:
        return is_unsaid(self.fixed) and not self.minimum

    @property
    def _plain(self) -> "Blocks":
        """The same payments without a minimum."""
        return self._with_allowance if self.minimum > max(self.fixed, 0) else self

    @cached_property
    def _with_allowance(self) -> "Blocks":
        """The minimum as a fixed fee, and the units that it pays for as a free first block."""
        starts, jumps = np.array((0.0, *self.limits)), np.zeros(len(self.rates))
        jumps[1:] = self.jumps or 0
        # The bill at the start of each block, with the jump into it.
        paid = Blocks(self.limits, self.rates, self.fixed, 0, self.jumps).payment(starts) + jumps
        # A minimum that is the bill at a limit, up to rounding, must leave no sliver of a block.
        paid[np.isclose(paid, self.minimum, rtol=1e-12, atol=0)] = self.minimum
        block = int(np.searchsorted(paid, self.minimum, side="right")) - 1
        limits, rates, jumps = self.limits[block:], self.rates[block:], jumps[block + 1 :]
        short = self.minimum - paid[block]
        allowance = starts[block] + short / rates[0] if rates[0] else np.inf
        if limits and allowance >= limits[0]:
            # The minimum takes up a part of the next jump.
            jumps[0] = paid[block + 1] - self.minimum
        if allowance >= min(limits, default=np.inf):
            return Blocks(limits, [0.0, *rates[1:]], self.minimum, 0, jumps)
        if allowance == 0:
            return Blocks(limits, rates, self.minimum, 0, jumps)
        return Blocks([allowance, *limits], [0.0, *rates], self.minimum, 0, [0, *jumps])

    def _mean_of_smooth_part(self, planned: Array, noise: Array, jumps: Jumps) -> Array:
        return self.payment(0.0) + self.marginal(0.0) * planned + 0 * noise
