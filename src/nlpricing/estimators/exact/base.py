"""The base class that gives an estimator of the exact model its checks."""

from collections.abc import Iterator

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.settings import EXACT_VALUES, Settings
from nlpricing.estimators.exact.checks import ask_likelihood, check_exact
from nlpricing.estimators.interface import GroupFit, Resampled


class Exact(Resampled):
    """An estimator that takes each purchase for the buyer's optimum, as the paper does."""

    @classmethod
    def settings_used(cls, settings: Settings) -> tuple[str, ...]:
        """A setting may spell out this model's own values. A choice of N pilots the sieve."""
        own = [name for name, value in EXACT_VALUES.items() if getattr(settings, name) == value]
        pilot = settings.iterations == "data" and "iterations" in cls.can.settings
        return (*cls.can.settings, *own, *["rank_weights"] * pilot)

    def checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        return check_exact(fit, self.can)

    def refit_checks(self, fit: GroupFit) -> Iterator[Diagnostic]:
        return ask_likelihood(fit)
