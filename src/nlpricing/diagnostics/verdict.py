"""The one place that turns findings into a verdict."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from nlpricing.common.diagnostic import KINDS, Diagnostic
from nlpricing.common.naming import way_forward
from nlpricing.diagnostics.assumed import ELASTICITY_ASSUMED
from nlpricing.diagnostics.doubts import HELD_OUT_PREDICTED, SPECIFICATION_REJECTED
from nlpricing.diagnostics.prices import LEAST_SQUARES_PRICES


@dataclass(frozen=True)
class Verdict:
    """How far a group's predictions can be trusted.

    Attributes:
        label: "consistent", "assumed", "doubtful", "contradicted" or "skipped".
        reasons: The findings behind the label, in full and gravest first.
        words: The same in a sentence or two.
        way_forward: What to do where the estimates are doubtful or contradicted.
    """

    label: Literal["consistent", "assumed", "doubtful", "contradicted", "skipped"]
    reasons: tuple[str, ...]
    words: str
    way_forward: str = ""

    def __str__(self) -> str:
        lines = [f"{self.label}: {self.words}", *(f"- {why}" for why in self.reasons)]
        return "\n".join(filter(None, [*lines, self.way_forward]))


def judge(
    group: Hashable, found: Sequence[Diagnostic], tested: bool, smoothed: bool = False
) -> Verdict:
    """Weigh a group's own findings and those that concern all groups.

    `tested` says whether the regimes allow a specification test, and `smoothed` whether the
    estimator smooths utility.
    """
    own = [item for item in found if item.group in (None, group)]
    if skipped := [item.message for item in own if item.level == "skipped"]:
        return Verdict(
            "skipped", tuple(skipped), "No result. " + skipped[0].removeprefix("Skipped. ")
        )
    counts = ("doubt", "file_fault") if smoothed else ("doubt", "file_fault", "unless_smoothed")
    grave = [item for item in own if item.level != "note" and KINDS[item.code].effect in counts]
    aside = [item for item in own if KINDS[item.code].said_if_consistent and item not in grave]
    reasons = tuple(item.message for item in grave + aside)
    if assumed := [item.message for item in ELASTICITY_ASSUMED.among(own)]:
        if causes := _causes(grave, "warning") or _causes(grave, "contradiction"):
            words = f"The elasticity was assumed, and the totals need care: {causes}."
            return Verdict("doubtful", (*reasons, *assumed), words)
        words = "The elasticity was assumed, so predictions are as good as that assumption."
        return Verdict("assumed", tuple(assumed), words)
    if causes := _causes(grave, "contradiction"):
        words = f"Do not use these estimates. The data contradict the model: {causes}."
        if faults := _causes([x for x in grave if KINDS[x.code].effect == "file_fault"], "warning"):
            words += f" The likely cause lies in the files: {faults}."
        return Verdict("contradicted", reasons, words, way_forward())
    if causes := _causes(grave, "warning"):
        return Verdict(
            "doubtful", reasons, f"Use these estimates with care: {causes}.", way_forward()
        )
    if HELD_OUT_PREDICTED.among(own):
        basis = "Each regime that was left out is predicted from the others."
    elif tested:
        basis = "They assume equal tastes across regimes, which no left-out regime has confirmed."
    else:
        basis = "They assume equal tastes across regimes, which two regimes cannot test."
    if LEAST_SQUARES_PRICES.among(own):
        basis += " They also assume that buyers do not buy more because of a discount of their own."
    slight = SPECIFICATION_REJECTED.among(own)
    found_none = "finds a misfit that matters" if slight else "speaks against these estimates"
    return Verdict("consistent", reasons or (basis,), f"No check {found_none}. {basis}")


def worst(verdicts: Mapping[Hashable, Verdict]) -> Verdict:
    """Join groups' verdicts under the gravest label, with each reason naming its group."""
    order = ["contradicted", "doubtful", "assumed", "consistent", "skipped"]
    ranked = sorted(verdicts.items(), key=lambda pair: order.index(pair[1].label))
    if len(ranked) == 1:
        return ranked[0][1]
    reasons = tuple(f"Group {group}: {why}" for group, each in ranked for why in each.reasons)
    return replace(ranked[0][1], reasons=reasons)


def _causes(found: Sequence[Diagnostic], level: str) -> str:
    codes = dict.fromkeys(item.code for item in found if item.level == level)
    return "; ".join(KINDS[code].cause for code in codes)
