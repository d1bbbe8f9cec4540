"""Estimate below `Fit`, so that no simulation depends on how a fit is checked or shown."""

from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.auto import analyse
from nlpricing.estimators.request import Request
from nlpricing.estimators.run import run
from nlpricing.estimators.table import AUTO


def estimated(request: Request) -> Analysis:
    """A named method runs without the rules of "auto", which then stay out of its batches' key."""
    return analyse(request) if request.method == AUTO else run(request)
