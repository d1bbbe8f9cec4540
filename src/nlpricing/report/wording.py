"""Numbers and headline sentences, shared by the report and the terminal."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from nlpricing.common.text import number
from nlpricing.model.schedules import Blocks, Polynomial, Schedule

SYNTHETIC_NOTICE = "Synthetic data, drawn from the model. These results describe no real market."

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Words:
    """What things are called on one side of the market."""

    person: str
    people: str
    take: str
    pay: str
    purchases: str
    bill: str
    quantity: str
    revenue: str
    surplus: str


WORDS = {
    "buyer": Words(
        "buyer", "buyers", "take", "pay", "purchases", "bill",
        quantity="Quantity", revenue="Revenue", surplus="Consumer surplus",
    ),
    "seller": Words(
        "seller", "sellers", "supply", "are paid", "quantities", "pay",
        quantity="Quantity", revenue="Pay", surplus="Sellers' surplus",
    ),
}  # fmt: skip


def words_of(summary: Summary) -> Words:
    return WORDS[summary["settings"]["role"]]


def for_role(role: str, reword: Callable[[str], str]) -> Callable[[str], str]:
    """Extend `reword` to say sellers where the core says buyers, but not in a quoted name."""
    if role == "buyer":
        return reword

    def seller(found: re.Match[str]) -> str:
        return found[0] if found[1] is None else {"b": "seller", "B": "Seller"}[found[1]]

    return lambda text: re.sub(r"`.*?`|(?<!\w)'.*?'|(?<![\w-])([bB])uyer", seller, reword(text))


def bounds(interval: Mapping[str, float | None]) -> str:
    """Return "[lower, upper]", or nothing where there is no band."""
    if interval["lower"] is None:
        return ""
    return f"[{number(interval['lower'])}, {number(interval['upper'])}]"


def in_column(value: float | None, column: Sequence[float | None], signed: bool = False) -> str:
    """Round a table's cell to the decimals that give its column's largest three digits."""
    largest = max((abs(other) for other in column if other is not None), default=0)
    if value is None or not 1e-4 <= largest < 1e12:
        return number(value, signed=signed)
    decimals = max(2 - math.floor(math.log10(largest)), 0)
    return f"{value:{'+' * signed}z,.{decimals}f}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def group_title(group: object, column: object = None, people: str = "buyers") -> str:
    """Name a group. A bare code says little, so it follows the name of its column if given."""
    if column is not None and isinstance(group, Real):
        return f"{column} {group}"
    return f"All {people}" if group is None else str(group)


def tariff_in_words(tariff: Schedule) -> str:
    """Spell out a tariff from a file, so that a reader can check how it was read."""
    assert isinstance(tariff, Blocks | Polynomial)
    if isinstance(tariff, Blocks):
        ends = [f" up to {limit:,.10g}" for limit in tariff.limits] + [" above"]
        parts = [f"{rate:,.10g}{end}" for rate, end in zip(tariff.rates, ends, strict=True)]
        words = "per unit, " + "; ".join(parts).removesuffix(" above" * (not tariff.limits))
    elif len(tariff.coefficients) == 1:
        words = f"per unit, {tariff.coefficients[0]:,.10g}"
    else:
        terms = [f"{c:,.10g} q^{power}" for power, c in enumerate(tariff.coefficients, start=1)]
        terms[0] = terms[0].removesuffix("^1")
        words = "for a quantity q, " + " + ".join(terms).replace("+ -", "- ")
    fee = f"A fixed fee of {tariff.fixed:,.10g}" if tariff.fixed else "No fixed fee"
    minimum = tariff.minimum if isinstance(tariff, Blocks) else 0
    return f"{fee}. {words.capitalize()}." + f" A minimum bill of {minimum:,.10g}." * bool(minimum)


CONSTRAINTS = {
    "revenue_change": "profit changes by at least",
    "quantity_change": "mean quantity changes by at most",
    "bill_increase": "no decile's bill changes by more than",
}


def goal_in_words(goal: Mapping[str, Any]) -> str:
    """Say what a tariff was designed for."""
    aim = {"surplus": "the buyers' surplus", "welfare": "profit plus the buyers' surplus"}
    shape = "" if goal["shape"] == "any" else f" {goal['shape']}"
    limits = [
        f"{words} {100 * goal[name]:+.4g}%"
        for name, words in CONSTRAINTS.items()
        if goal[name] is not None
    ]
    provided = f", provided that {' and '.join(limits)}" if limits else ""
    return (
        f"The tariff of up to {goal['blocks']}{shape} block{'s' * (goal['blocks'] > 1)} that "
        f"maximises {aim.get(goal['objective'], goal['objective'])} at a marginal cost of "
        f"{goal['marginal_cost']:,.10g}{provided}."
    )


def headline(summary: Summary) -> str:
    """Say in a sentence how the groups fared."""
    verdicts = [group["verdict"] for group in summary["groups"]]
    phrases = {
        "consistent": ("is consistent with the model", "are consistent with the model"),
        "doubtful": ("is doubtful", "are doubtful"),
        "contradicted": ("contradicts the model", "contradict the model"),
        "skipped": ("could not be estimated", "could not be estimated"),
    }
    if len(verdicts) == 1:
        subject = "The estimates" if verdicts[0] == "doubtful" else "The data"
        return f"{subject} {phrases[verdicts[0]][1]}."
    if len(set(verdicts)) == 1:
        every = "Both" if len(verdicts) == 2 else f"All {len(verdicts)}"
        return f"{every} groups {phrases[verdicts[0]][1]}."
    parts = [
        f"{count} {forms[count > 1]}"
        for verdict, forms in phrases.items()
        if (count := verdicts.count(verdict))
    ]
    return f"Of {len(verdicts)} groups, {', '.join(parts[:-1])} and {parts[-1]}."


def intervals_sentence(summary: Summary) -> str:
    settings = summary["settings"]
    if not settings["draws"]:
        return "There are no draws, so curves and proposals have no intervals."
    source = "bootstrap draws" if settings["bootstrap"] else "draws of the estimated parameters"
    buyer = summary["columns"].get("buyer")
    clustered = f", clustered by {buyer}" if buyer else ""
    return (
        f"Bands and brackets are {percent(settings['level'])} pointwise intervals from "
        f"{settings['draws']:,} {source}{clustered}."
    )


def validation_sentence(summary: Summary) -> str:
    """Say how well regimes were predicted from the others, or why none was."""
    rows = summary["validation"]
    if not rows:
        return "No regime was predicted from the others, since the data contradict the model."
    if not (scores := [abs(row["z"]) for row in rows if row["z"] is not None]):
        return f"No regime could be predicted from the others. {rows[0]['note']}"
    near = sum(score <= 2 for score in scores)
    if len(scores) == 1:
        return f"The one prediction misses the actual change by {scores[0]:.1f} standard errors."
    count = {len(scores): "Both" if near == 2 else f"All {near}", 0: f"None of the {len(scores)}"}
    subject = count.get(near, f"{near} of the {len(scores)}")
    verb = "lies" if near < 2 else "lie"
    return f"{subject} predictions {verb} within two standard errors of the actual change."


def elasticity_in_words(median: Mapping[str, Any]) -> str:
    """Give the median buyer's elasticity, or the reason that it says nothing about demand."""
    held = {
        "corner": "none, at a quantity of zero",
        "free_units": "0, since another unit is free",
        "block_limit": "0, at a block limit",
    }
    value = median["level_elasticity"]
    return held.get(median["held_by"], f"{number(value['estimate'])} {bounds(value)}".strip())


def baseline_sentence(summary: Summary) -> str:
    """Give the levels against which to judge the counterfactual's changes."""
    levels, words = summary["counterfactual"]["baseline"], words_of(summary)
    days = summary["settings"]["per_days"]
    period = f", per {days:g} days" if days else ""
    return (
        f"In regime {summary['settings']['baseline']} these {words.people} {words.take} "
        f"{number(levels['quantity'])} and {words.pay} {number(levels['revenue'])} on "
        f"average{period}."
    )


def counterfactual_caveats(summary: Summary) -> list[str]:
    """Return what must be said wherever the overall changes are shown."""
    first, several = summary["counterfactual"], len(summary["proposals"]) > 1
    if first["overall"] is None:
        subject = "The tariffs were" if several else "The tariff was"
        return [f"{subject} not evaluated, since no estimate can support it. See the diagnostics."]
    caveats = []
    if left_out := first["groups_left_out"]:
        names = "; ".join(map(group_title, left_out))
        caveats.append(f"Groups left out, since no estimate can support them: {names}.")
    if doubtful := [row for row in first["by_group"] if row["verdict"] == "doubtful"]:
        names = "; ".join(group_title(row["group"]) for row in doubtful)
        where = "" if doubtful[0]["group"] is None else f" for: {names}"
        caveats.append(f"This rests on estimates that are doubtful{where}.")
    for item in summary["diagnostics"]:
        if "tariff" in item:
            about = [item["tariff"]] * several
            about += [] if item["group"] is None else [f"Group {item['group']}"]
            caveats.append(": ".join([*about, item["message"]]))
    return caveats
