"""The one place that turns findings into a verdict."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from nlpricing.common.diagnostic import Diagnostic

_FAULTS_OF_FILES = {
    "missing_value_code": "a code for missing values seems to be taken for a purchase",
    "top_code": "a top code seems to be taken for a purchase",
    "many_extreme_quantities": "many quantities are wild",
    "bunching_without_limit": "buyers bunch where the tariff has no limit",
    "limits_outside_purchases": "the limits lie outside nearly all purchases, as in other units",
    "proposed_limits_outside_purchases": "the proposal's limits seem to be in other units",
    "estimated_reads": "estimated reads seem to be taken for purchases",
    "unused_buyer_column": "rows of one account are taken as independent",
    "unused_days_column": "the bills seem to cover periods of different lengths",
    "unused_count_column": "each row seems to stand for several bills",
}
"""These can by themselves make sound data contradict the model."""

CAUSES = _FAULTS_OF_FILES | {
    "falling_type_quantile": "types fall where they must rise",
    "demand_rises_with_price": "demand is higher where prices are higher",
    "negative_marginal_price": "a marginal price is negative",
    "schedule_misfit": "the fitted schedules miss a pattern in the bills, such as a fixed fee",
    "bills_differ_from_tariffs": "the bills do not follow the tariffs",
    "weak_instruments": "the instruments for prices are weak",
    "prices_never_meet": "the marginal prices never meet",
    "prices_agree": "many buyers face the same marginal price in every regime",
    "weak_difference": "purchases barely differ between regimes",
    "weak_response": "the response to prices cannot be told from none",
    "few_buyers": "too few buyers stand behind the intervals",
    "little_overlap": "the regimes' quantities barely overlap",
    "bunched_in_every_regime": "many buyers are at a block's limit in every regime",
    "distributions_touch": "the distributions touch where prices differ",
    "heaped_quantities": "many quantities tie, as estimated or coarse reads do",
    "unequal_zero_shares": "the share who buy nothing differs between regimes",
    "specification_rejected": "the model misses much of the difference between regimes",
    "held_out_missed": "a regime that was left out is predicted badly",
    "purchases_not_reproduced": "buyers with these tastes would not buy what was bought",
    "wide_bands": "the bands are wider than the range of types",
    "rests_on_bunching": "the response rests on bunching, as shifters absorb other price changes",
    "shifters_nearly_absorb_prices": "the shifters are nearly collinear with the prices",
    "perceived_price": "another perceived price fits far better",
    "trend_read_as_response": "a trend seems to be read as a response to prices",
    "absurd_elasticity": "the elasticity is absurd for a necessity",
    "exact_model_rejected": "buyers miss their optimum, which this estimator rules out",
}
"""What each warning means for the estimates, in a few words."""

_HARMLESS = (
    "rows_dropped",
    "absurd_unit_prices",
    "extreme_quantity",
    "file_warning",
    "negative_quantities",
    "repeated_bills",
    "groups_without_tariff",
    "bills_before_tariffs",
    "outside_identified_range",
    "outside_observed_prices",
    "no_control",
)
"""These concern rows already set aside, one proposal, or an assumption that no check has failed."""

_SAID_IF_CONSISTENT = ("no_control", "specification_rejected", "held_out_predicted")


@dataclass(frozen=True)
class Verdict:
    """How far a group's predictions can be trusted.

    Attributes:
        label: "consistent", "doubtful", "contradicted" or "skipped".
        reasons: The findings behind the label, in full and gravest first.
        words: The same in a sentence or two.
    """

    label: Literal["consistent", "doubtful", "contradicted", "skipped"]
    reasons: tuple[str, ...]
    words: str

    def __str__(self) -> str:
        return "\n".join([f"{self.label}: {self.words}", *(f"- {why}" for why in self.reasons)])


def judge(
    group: Hashable, found: Sequence[Diagnostic], tested: bool, ignore: Collection[str] = ()
) -> Verdict:
    """Weigh a group's own findings and those that concern all groups, but for codes to `ignore`."""
    own = [item for item in found if item.group in (None, group)]
    if skipped := [item.message for item in own if item.level == "skipped"]:
        return Verdict(
            "skipped", tuple(skipped), "No result. " + skipped[0].removeprefix("Skipped. ")
        )
    grave = [
        item for item in own if item.level != "note" and item.code not in (*_HARMLESS, *ignore)
    ]
    aside = [item for item in own if item.code in _SAID_IF_CONSISTENT and item not in grave]
    reasons = tuple(item.message for item in grave + aside)
    if causes := _causes(grave, "contradiction"):
        words = f"Do not use these estimates. The data contradict the model: {causes}."
        if faults := _causes([x for x in grave if x.code in _FAULTS_OF_FILES], "warning"):
            words += f" The likely cause lies in the files: {faults}."
        return Verdict("contradicted", reasons, words)
    if causes := _causes(grave, "warning"):
        return Verdict("doubtful", reasons, f"Use these estimates with care: {causes}.")
    codes = {item.code for item in own}
    if "held_out_predicted" in codes:
        basis = "Each regime that was left out is predicted from the others."
    elif tested:
        basis = "They assume equal tastes across regimes, which no left-out regime has confirmed."
    else:
        basis = "They assume equal tastes across regimes, which two regimes cannot test."
    if "least_squares_prices" in codes:
        basis += " They also assume that buyers do not buy more because of a discount of their own."
    slight = "specification_rejected" in codes
    found_none = "finds a misfit that matters" if slight else "speaks against these estimates"
    return Verdict("consistent", reasons or (basis,), f"No check {found_none}. {basis}")


def worst(verdicts: Mapping[Hashable, Verdict]) -> Verdict:
    """Join groups' verdicts under the gravest label, with each reason naming its group."""
    order = ["contradicted", "doubtful", "consistent", "skipped"]
    ranked = sorted(verdicts.items(), key=lambda pair: order.index(pair[1].label))
    if len(ranked) == 1:
        return ranked[0][1]
    reasons = tuple(f"Group {group}: {why}" for group, each in ranked for why in each.reasons)
    return replace(ranked[0][1], reasons=reasons)


def _causes(found: Sequence[Diagnostic], level: str) -> str:
    codes = dict.fromkeys(item.code for item in found if item.level == level)
    return "; ".join(CAUSES.get(code, code.replace("_", " ")) for code in codes)
