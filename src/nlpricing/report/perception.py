"""How buyers see the schedule, over all groups. A diagnostic gives each group's intervals."""

from statistics import fmean

from nlpricing.estimators.likelihood.checks import PERCEIVED_PRICE
from nlpricing.report.findings import Findings
from nlpricing.report.wording import WORDS


def mean_tuning(findings: Findings, name: str) -> float | None:
    """Average over the groups, as `Fit.noise` does; None if the estimator has no such value."""
    return fmean(_by_group(findings, name)) if findings.fit.can.noise else None


def perception_in_words(findings: Findings) -> str:
    study = findings.study
    who = WORDS[study.role].people.capitalize()
    if study.perceived_price != "auto" or not findings.fit.can.noise:
        price = "average" if study.perceived_price == "average" else "marginal"
        return f"{who} are assumed to know the schedule, and to heed the {price} price."
    if not PERCEIVED_PRICE.among(findings.diagnostics):
        return "The observed prices are flat, so the data cannot show how a schedule is seen."
    words = f"{who} seem to heed the marginal price"
    if weight := _percents(findings, "average_price_weight"):
        words = f"{who} seem to give the average price a weight of {weight} against the marginal"
    if blur := _percents(findings, "blur"):
        words += f", and to plan as if unsure of their quantity by {blur}"
    return f"{words}. This is estimated from the data."


def _by_group(findings: Findings, name: str) -> list[float]:
    return [findings.fit.tuning_of(group)[name] for group in findings.fit.estimated]


def _percents(findings: Findings, name: str) -> str:
    """Give the groups' range, or nothing if it rounds to zero."""
    low, high = (f"{end(_by_group(findings, name)):z.0%}" for end in (min, max))
    return f"{low} to {high} (by group)" if low != high else high * (high != "0%")
