"""Recover buyers' utility and types from purchases under nonlinear price schedules.

Start with `help(nlpricing.estimate)`. The names in `__all__` and in `nlpricing.studies` are the
whole public interface. Every other module is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nlpricing.common.diagnostic import Diagnostic
    from nlpricing.common.errors import (
        DataError,
        Error,
        ModelWarning,
        NotIdentifiedError,
        SettingsError,
    )
    from nlpricing.common.settings import Settings
    from nlpricing.estimation import estimate
    from nlpricing.fit import Fit
    from nlpricing.inference.hypotheses import Test, difference_test, dominance_test
    from nlpricing.io.bills import read_bills
    from nlpricing.io.tariffs import read_tariffs
    from nlpricing.model.schedule import Schedule
    from nlpricing.model.schedules import Blocks, Polynomial, Smooth
    from nlpricing.prices.models import NonlinearPrices, PolynomialPrices, SplinePrices

__version__ = "0.1.0"

__all__ = [
    "Blocks",
    "DataError",
    "Diagnostic",
    "Error",
    "Fit",
    "ModelWarning",
    "NonlinearPrices",
    "NotIdentifiedError",
    "Polynomial",
    "PolynomialPrices",
    "Schedule",
    "Settings",
    "SettingsError",
    "Smooth",
    "SplinePrices",
    "Test",
    "difference_test",
    "dominance_test",
    "estimate",
    "read_bills",
    "read_tariffs",
]

_HOMES = (
    "common.diagnostic",
    "common.errors",
    "common.settings",
    "estimation",
    "fit",
    "inference.hypotheses",
    "io.bills",
    "io.tariffs",
    "model.schedule",
    "model.schedules",
    "prices.models",
)


def __getattr__(name: str) -> object:
    """Load a public name on first use, so that the command can set up numpy before it loads."""
    if name in __all__:
        for home in _HOMES:
            if name in (names := vars(import_module(f"{__name__}.{home}"))):
                globals()[name] = names[name]
                return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
