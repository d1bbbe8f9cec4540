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
    from nlpricing.model.blocks import Blocks
    from nlpricing.model.menu import Menu
    from nlpricing.model.schedule import Schedule
    from nlpricing.model.schedules import Polynomial, Smooth
    from nlpricing.model.surcharged import Surcharged
    from nlpricing.model.volume import Volume
    from nlpricing.prices.models import NonlinearPrices, PolynomialPrices, SplinePrices
    from nlpricing.tariffs.by_row import By, Scaled

__version__ = "0.1.0"

__all__ = [
    "Blocks",
    "By",
    "DataError",
    "Diagnostic",
    "Error",
    "Fit",
    "Menu",
    "ModelWarning",
    "NonlinearPrices",
    "NotIdentifiedError",
    "Polynomial",
    "PolynomialPrices",
    "Scaled",
    "Schedule",
    "Settings",
    "SettingsError",
    "Smooth",
    "SplinePrices",
    "Surcharged",
    "Test",
    "Volume",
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
    "model.blocks",
    "model.menu",
    "model.schedule",
    "model.schedules",
    "model.surcharged",
    "model.volume",
    "prices.models",
    "tariffs.by_row",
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
