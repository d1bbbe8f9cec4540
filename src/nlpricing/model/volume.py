"""The volume discount, or all-units tariff."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.model.amounts import NO_FEE, fee_in_words, fee_times, is_unsaid
from nlpricing.model.blocks import Blocks
from nlpricing.model.derived import Equivalent


@dataclass(frozen=True, init=False)
class Volume(Equivalent):
    """A volume tariff: the rate of the tier that is reached applies to every unit.

    The bill therefore jumps at each limit: down for a discount, and up for a penalty.

    Args:
        limits: The quantity at which each tier but the last ends. A quantity at a limit is in the
            tier that ends there, so give a discount "from 100 units" a limit of 99.999. Buyers
            aim just beyond a limit, and under one of 99 they would be taken to aim at 99.
        rates: The price of every unit, for a quantity in each tier.
        fixed: The fee that is paid whatever the quantity.
        jumps: One more fee for each limit, which any quantity beyond it pays.

    Example:
        >>> import nlpricing as nlp
        >>> nlp.Volume([100], [2, 1.5]).payment([100, 101]).tolist()
        [200.0, 151.5]
    """

    limits: tuple[float, ...]
    rates: tuple[float, ...]
    fixed: float
    jumps: tuple[float, ...] | None = None

    def __init__(
        self,
        limits: Iterable[float],
        rates: Iterable[float],
        fixed: float = NO_FEE,
        jumps: Iterable[float] | None = None,
    ) -> None:
        checked = Blocks(limits, rates, fixed, jumps=jumps)
        for name in ("limits", "rates", "fixed", "jumps"):
            object.__setattr__(self, name, getattr(checked, name))

    @cached_property
    def _equivalent(self) -> Blocks:
        jumps = np.multiply(self.limits, np.diff(self.rates)) + (self.jumps or 0)
        return Blocks(self.limits, self.rates, self.fixed, jumps=jumps)

    def rate_sheet(self) -> dict[str, Any]:
        return self._tiers.rate_sheet() | {"volume": True}

    def in_words(self) -> str:
        tiers = self._tiers.in_words().removeprefix(f"{fee_in_words(self.fixed)}. Per unit, ")
        return f"{fee_in_words(self.fixed)}. On every unit, by the quantity bought: {tiers}"

    @property
    def _tiers(self) -> Blocks:
        return Blocks(self.limits, self.rates, self.fixed, jumps=self.jumps)

    def _rescaled(self, money: float, limits: float) -> "Volume":
        tiers = self._tiers._rescaled(money, limits)
        return Volume(tiers.limits, tiers.rates, fee_times(self.fixed, money), tiers.jumps)

    def _with_rates(self, rates: Array) -> "Volume":
        return Volume(self.limits, rates, self.fixed, self.jumps)

    def _rates_times(self, factor: float) -> "Volume":
        return self._with_rates(np.multiply(self.rates, factor))

    def _omits_fee(self) -> bool:
        return is_unsaid(self.fixed)
