"""Recover buyers' utility and types from purchases under nonlinear price schedules.

The names in `__all__` are the whole public interface. Every module with a leading underscore is
private, and may change in any release.
"""

from nlpricing._diagnostics import Diagnostic
from nlpricing._errors import DataError, Error, ModelWarning, NotIdentifiedError, SettingsError
from nlpricing.estimation._price_models import NonlinearPrices, PolynomialPrices, SplinePrices
from nlpricing.estimation._settings import Settings
from nlpricing.market._schedules import Blocks, Polynomial, Schedule, Smooth
from nlpricing.results._estimate import estimate
from nlpricing.results._fit import Fit
from nlpricing.results._hypotheses import Test, difference_test, dominance_test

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
]
