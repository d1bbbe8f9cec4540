"""The table of estimators. No other code knows a method by its name."""

from dataclasses import fields

from nlpricing.common.settings import Settings
from nlpricing.estimators.interface import Capabilities, Estimator
from nlpricing.estimators.iterative.estimator import Iterative
from nlpricing.estimators.likelihood.estimator import Likelihood
from nlpricing.estimators.sieve.estimator import Sieve
from nlpricing.estimators.tikhonov import Tikhonov

ESTIMATORS: dict[str, type[Estimator]] = {
    "sieve": Sieve,
    "likelihood": Likelihood,
    "iterative": Iterative,
    "tikhonov": Tikhonov,
}
AUTO = "auto"
METHODS = (AUTO, *ESTIMATORS)
ASSUMED = "assumed"
"""It stands in a method's place where every group's elasticity is assumed."""
_ASSUMING = Capabilities(settings=("noise", "perceived_price"), zeros=True)


def capabilities_of(method: str) -> Capabilities:
    return _ASSUMING if method == ASSUMED else ESTIMATORS[method].can


def able_to(*needs: str) -> list[str]:
    """Return the methods that have all these capabilities, in order of preference."""
    return [name for name, each in ESTIMATORS.items() if all(getattr(each.can, n) for n in needs)]


def settings_given(settings: Settings) -> list[str]:
    """Return the fields that differ from their defaults."""
    return [each.name for each in fields(Settings) if getattr(settings, each.name) != each.default]


def settings_used(settings: Settings, method: str, covariate: bool) -> set[str]:
    """Return the fields of these settings that a method honours, with a covariate or without."""
    if method == ASSUMED:
        return {"min_rows", *_ASSUMING.settings}
    return {
        "min_rows",
        *["covariate_bandwidth"] * covariate,
        *ESTIMATORS[method].settings_used(settings),
    }
