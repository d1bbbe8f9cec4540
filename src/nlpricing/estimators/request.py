"""What to estimate, with every argument checked and put in the order of the panel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from nlpricing.common.arrays import Array
from nlpricing.common.settings import Settings
from nlpricing.estimators.assumed.assumption import Assumption
from nlpricing.model.schedule import Schedule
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
    top_code: float | None = None
    cap: float | None = None
    role: str = "buyer"
    why: str = ""
    """A sentence on why this method runs."""
    periods: bool = False
    """Whether the regimes look like periods of time."""
    years: Array | None = None
    """When each regime was, if that is known and its price level is not."""
    money: Sequence[float] | None = None
    """What each regime's money was multiplied by, if price levels were given."""
    assumed: Mapping[int, Assumption] = field(default_factory=dict)
    """The elasticity of each group for which it is given, and not estimated."""

    def only(self, groups: Sequence[int], regimes: Sequence[int]) -> "Request":
        """Ask the same of some groups and regimes. The schedules and tau must be known."""
        assert not isinstance(self.prices, PriceModel)
        assert not isinstance(self.tau, str)
        prices = [[self.prices[group][regime] for regime in regimes] for group in groups]
        panel = self.panel.only(groups, regimes)
        return replace(
            self,
            panel=panel,
            prices=prices,
            tau=self.tau[list(regimes)],
            years=None,
            money=None,
            assumed={},
        )
