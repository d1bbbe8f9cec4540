"""The table of estimators. No other code knows a method by its name."""

from collections.abc import Iterator
from dataclasses import fields

from nlpricing.common.naming import argument
from nlpricing.common.settings import Settings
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


def settings_given(settings: Settings) -> list[str]:
    """Return the fields that differ from their defaults."""
    return [each.name for each in fields(Settings) if getattr(settings, each.name) != each.default]


def unused_settings(settings: Settings, method: str, covariate: bool) -> Iterator[str]:
    """Yield a sentence on each setting that was given and that the method does not read."""
    used = {"min_rows", *ESTIMATORS[method].settings_used(settings)}
    for name in settings_given(settings):
        if name == "covariate_bandwidth":
            if not covariate:
                yield f"The setting {argument(name)} had no effect, since there is no covariate."
        elif name not in used:
            owners = [key for key, each in ESTIMATORS.items() if name in each.can.settings]
            yield (
                f"The {method} estimator does not use the setting {argument(name)}, so it had no "
                f"effect. It is for {' and '.join(argument('method', key) for key in owners)}."
            )
