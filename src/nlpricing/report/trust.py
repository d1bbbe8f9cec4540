"""How far each group's result can be trusted, in a word and in plain sentences."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.diagnostics.predictions import NOT_REPRODUCED, check_purchases
from nlpricing.fit import Fit, analysis_of
from nlpricing.inference.hypotheses import Test

Verdict: TypeAlias = Literal["consistent", "doubtful", "contradicted", "skipped"]

REJECTS = 0.05
"""The size of the specification test."""

_CAUSES = {
    "falling_type_quantile": "types fall where they must rise",
    "demand_rises_with_price": "demand is higher where prices are higher",
    "negative_marginal_price": "a marginal price is negative",
    "schedule_misfit": "the fitted schedules miss a pattern in the bills, such as a fixed fee",
    "bills_differ_from_tariffs": "the bills do not follow the tariffs",
    "weak_instruments": "the instruments for prices are weak",
    "prices_never_meet": "the marginal prices never meet",
    "prices_agree": "many buyers face the same marginal price in every regime",
    "weak_difference": "purchases barely differ between regimes",
    "little_overlap": "the regimes' quantities barely overlap",
    "bunched_in_every_regime": "many buyers are at a block's limit in every regime",
    "distributions_touch": "the distributions touch where prices differ",
    "heaped_quantities": "many quantities tie",
    "unequal_zero_shares": "the share who buy nothing differs between regimes",
    "specification_rejected": "the specification test rejects the model",
    NOT_REPRODUCED: "buyers with these tastes would not buy what was bought",
    "wide_bands": "the bands are wider than the range of types",
}
_ELSEWHERE = (
    "rows_dropped",
    "absurd_unit_prices",
    "extreme_quantity",
    "file_warning",
    "outside_identified_range",
)
"""Warnings about rows already set aside, or about a proposal, cast no doubt on the curves."""


@dataclass(frozen=True)
class Trust:
    verdict: Verdict
    words: str


def further_doubts(
    fit: Fit, tests: Mapping[Hashable, Test], baseline: Hashable, level: float | None
) -> Iterator[Diagnostic]:
    """Yield what only the bootstrap or buyers' choices can show. `level` is None without draws."""
    analysis = analysis_of(fit)
    for group, test in tests.items():
        if test.pvalue < REJECTS:
            message = (
                f"The specification test rejects (p = {test.pvalue:.3f}): one utility and one "
                f"distribution of types do not explain all regimes. Tastes may have shifted."
            )
            yield Diagnostic("specification_rejected", "warning", message, group)
    contradicted = {item.group for item in fit.diagnostics if item.level == "contradiction"}
    for group in fit.groups:
        if group in contradicted:
            continue
        yield from check_purchases(
            analysis, analysis.group_index(group), analysis.regime_index(baseline)
        )
        if level is None:
            continue
        band = fit.band("type_quantile", np.linspace(0.05, 0.95, 19), level=level, group=group)
        if (band["upper"] - band["lower"]).median() > band["estimate"].abs().max():
            message = (
                "The band of the type quantile is wider than the whole range of types, so the "
                "data say little about this group."
            )
            yield Diagnostic("wide_bands", "warning", message, group)


def judge(group: Hashable, found: Sequence[Diagnostic], tested: bool) -> Trust:
    """Weigh a group's own findings and those that concern all groups."""
    own = [item for item in found if item.group in (None, group) and item.code not in _ELSEWHERE]
    if skipped := [item for item in own if item.level == "skipped"]:
        return Trust("skipped", "No result. " + skipped[0].message.removeprefix("Skipped. "))
    if causes := _causes(own, "contradiction"):
        return Trust(
            "contradicted", f"Do not use these estimates. The data contradict the model: {causes}."
        )
    if causes := _causes(own, "warning"):
        return Trust("doubtful", f"Use these estimates with care: {causes}.")
    if tested:
        basis = "The specification test does not reject equal tastes across regimes."
    else:
        basis = "They assume equal tastes across regimes, which two regimes cannot test."
    if any(item.code == "least_squares_prices" for item in own):
        basis += " They also assume that buyers do not buy more because of a discount of their own."
    return Trust("consistent", f"No check speaks against these estimates. {basis}")


def _causes(found: Sequence[Diagnostic], level: str) -> str:
    codes = dict.fromkeys(item.code for item in found if item.level == level)
    return "; ".join(_CAUSES.get(code, code.replace("_", " ")) for code in codes)
