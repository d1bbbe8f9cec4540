"""Recover buyers' utility and types from purchases under nonlinear price schedules.

Start with `help(nlpricing.estimate)`. The names in `__all__` are the whole public interface. Every
module below this one is private, and may change in any release.
"""

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import (
    DataError,
    Error,
    ModelWarning,
    NotIdentifiedError,
    SettingsError,
)
from nlpricing.common.settings import Settings
from nlpricing.fit import Fit, estimate
from nlpricing.inference.hypotheses import Test, difference_test, dominance_test
from nlpricing.io.bills import read_bills
from nlpricing.io.tariffs import read_tariffs
from nlpricing.model.schedules import Blocks, Polynomial, Schedule, Smooth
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
