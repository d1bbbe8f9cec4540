"""What to estimate, with every argument checked and put in the order of the panel."""

from collections.abc import Sequence
from dataclasses import dataclass

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.model.schedules import Schedule
from nlpricing.prices.models import PriceModel
from nlpricing.samples.sample import Panel


@dataclass(frozen=True)
class Request:
    panel: Panel
    prices: Sequence[Sequence[Schedule]] | PriceModel
    """Known schedules are by group, then regime."""
    tau: Array | str
    """A value per regime, "boundary" or "crossing"."""
    method: str
    settings: Settings
    draws: int = 0
    seed: int = 0
    at: float | None = None
    """The value of the covariate; None for its median."""
