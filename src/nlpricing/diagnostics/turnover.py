"""Say how many accounts came and went, and whether the estimates allow for it."""

from collections.abc import Iterator

from nlpricing.common.diagnostic import Diagnostic, DiagnosticKind
from nlpricing.estimators.analysis import Analysis

_MANY = 0.05
"""If so many buyers are new and a third smaller, the mean moves by as much as most tariffs do."""

ACCOUNTS_CAME_AND_WENT = DiagnosticKind(
    code="accounts_came_and_went",
    topic="identification",
    levels=("note", "warning"),
    when=(
        "Some accounts are seen under several tariffs, and not all in every regime. It is a "
        "warning if over 5% are not, and the estimator cannot allow for it."
    ),
    cause="a change in who buys may be read as a response to prices",
    remedy="Keep only the accounts that are in every regime, or use {method:likelihood}.",
)


def check_turnover(analysis: Analysis, group: int) -> Iterator[Diagnostic]:
    market, labels = analysis.markets[group], analysis.panel.regimes
    if (turnover := market.turnover) is None or not turnover.linked:
        return
    everyone, stayed = turnover.count(), turnover.count(range(len(turnover.buyers)))
    if stayed == everyone:
        return
    came, went = turnover.count([-1], [0]), turnover.count([0], [-1])
    every = "stretch of the regimes" if market.pooled else "regime"
    facts = (
        f"Of {everyone:,} accounts, {stayed:,} are in every {every}. Between regimes {labels[0]!r} "
        f"and {labels[-1]!r}, {came:,} came and {went:,} went."
    )
    if len(market.shifters) > len(analysis.panel.shifters):
        facts += (
            f" The response is taken from the {turnover.linked:,} that are seen under several "
            f"tariffs, and predictions are for the baseline's own accounts."
        )
        yield ACCOUNTS_CAME_AND_WENT(facts, remedy="")
    elif not turnover.matters:
        facts += (
            f" Only {turnover.linked:,} are seen under several tariffs, so the regimes are "
            f"compared as separate samples of like buyers."
        )
        yield ACCOUNTS_CAME_AND_WENT(facts, remedy="")
    else:
        facts += " This fit reads any difference between them as a response to prices."
        many = stayed < (1 - _MANY) * everyone
        fewer = "With fewer shifters it could allow for that." if analysis.can.shifters else None
        yield ACCOUNTS_CAME_AND_WENT(facts, "warning" if many else "note", remedy=fewer)
