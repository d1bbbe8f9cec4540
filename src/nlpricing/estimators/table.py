"""The table of estimators. No other code knows a method by its name."""

from nlpricing.estimators.interface import Estimator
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


def able_to(*needs: str) -> list[str]:
    """Return the methods that have all these capabilities, in order of preference."""
    return [name for name, each in ESTIMATORS.items() if all(getattr(each.can, n) for n in needs)]
