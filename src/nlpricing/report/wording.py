"""Numbers, names and tariffs in words, shared by the report and the terminal."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from nlpricing.common.text import number
from nlpricing.display.policy import PREDICTION_INTERVAL
from nlpricing.policy.goal import CONSTRAINTS

SYNTHETIC_NOTICE = "Synthetic data, drawn from the model. These results describe no real market."

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Words:
    """What things are called on one side of the market."""

    side: str
    person: str
    people: str
    take: str
    pay: str
    purchases: str
    bill: str
    bills: str
    quantity: str
    revenue: str
    surplus: str


WORDS = {
    "buyer": Words(
        "Demand", "buyer", "buyers", "take", "pay", "purchases", "bill", "bills",
        quantity="Quantity", revenue="Revenue", surplus="Consumer surplus",
    ),
    "seller": Words(
        "Supply", "seller", "sellers", "supply", "are paid", "quantities", "pay", "payments",
        quantity="Quantity", revenue="Pay", surplus="Sellers' surplus",
    ),
}  # fmt: skip
_FOR_SELLERS = {"buyer": "seller", "Buyer": "Seller", "revenue": "pay", "purchases": "quantities"}


def words_of(summary: Summary) -> Words:
    return WORDS[summary["settings"]["role"]]


def for_role(role: str) -> Callable[[str], str]:
    """Return a function that says sellers where the core says buyers, but not in quotes."""
    if role == "buyer":
        return str

    def seller(found: re.Match[str]) -> str:
        return _FOR_SELLERS.get(found[0], found[0])

    pattern = rf"`.*?`|(?<!\w)'.*?'|(?<![\w-])(?:{'|'.join(_FOR_SELLERS)})"
    return lambda text: re.sub(pattern, seller, text)


def bounds(interval: Mapping[str, float | None]) -> str:
    """Return "[lower, upper]", or nothing where there is no band."""
    if interval["lower"] is None:
        return ""
    return f"[{number(interval['lower'])}, {number(interval['upper'])}]"


def share_in_words(share: Mapping[str, Any]) -> str:
    ends = "" if share["lower"] is None else f" [{share['lower']:.1%}, {share['upper']:.1%}]"
    return f"{share['estimate']:.1%}{ends}"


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


_TODAYS = "today's limits"
_CONSTRAINED = {
    "revenue_change": "profit",
    "quantity_change": "mean quantity",
    "bill_increase": "each decile's bill",
}


def constraint_in_words(name: str, limit: float) -> str:
    sign = CONSTRAINTS[name]
    wanted, unwanted = ("rise", "fall")[::sign]
    if limit == 0:
        return f"{_CONSTRAINED[name]} does not {unwanted}"
    verb, bound = (wanted, "at least") if sign * limit > 0 else (unwanted, "at most")
    return f"{_CONSTRAINED[name]} {verb}s by {bound} {percent(abs(limit))}"


def goal_in_words(goal: Mapping[str, Any]) -> str:
    """Say what a tariff was designed for."""
    aim = {"surplus": "the buyers' surplus", "welfare": "profit plus the buyers' surplus"}
    shape = "" if goal["shape"] == "any" else f" {goal['shape']}"
    limits = [constraint_in_words(key, goal[key]) for key in CONSTRAINTS if goal[key] is not None]
    provided = f", provided that {' and '.join(limits)}" if limits else ""
    kinds = {"menu": ("menu", "plan"), "volume": ("volume tariff", "tier")}
    tariff, part = kinds.get(goal.get("form") or "", ("tariff", "block"))
    held = goal.get("limits")
    if held is not None and not isinstance(held, str):
        held = f"limits at {', '.join(f'{limit:,.10g}' for limit in held)}" * bool(held)
    held = f", with {held.replace('today', _TODAYS)}," if held else ""
    count = f"{goal['blocks']}{shape} {part}{'s' * (goal['blocks'] > 1)}"
    return (
        f"The {tariff} of up to {count}{held} that maximises "
        f"{aim.get(goal['objective'], goal['objective'])} at a marginal cost of "
        f"{goal['marginal_cost']:,.10g}{provided}."
    )


def intervals_sentence(summary: Summary) -> str:
    settings = summary["settings"]
    if not settings["estimated"]:
        if any(
            x["assumed"]["low"] < x["assumed"]["high"] for x in summary["groups"] if x["assumed"]
        ):
            return f"Changes have {percent(settings['level'])} intervals, set by the assumed range."
        return "One assumed elasticity gives no intervals. A range would."
    if not settings["draws"]:
        own = " The search took draws of its own for the gains." * bool(summary["design"])
        return f"There are no draws, so curves and proposals have no intervals.{own}"
    source = "bootstrap draws" if settings["bootstrap"] else "draws of the estimated parameters"
    buyer = summary["columns"].get("buyer")
    clustered = f", clustered by {buyer}" if buyer else ""
    level = percent(settings["level"])
    return (
        f"Changes have {level} prediction intervals. Curves and elasticities have {level} "
        f"pointwise confidence bands. Both come from {settings['draws']:,} {source}{clustered}."
    )


def predictions_sentence(summary: Summary) -> str:
    """Say where predictions start, and what their intervals hold."""
    settings = summary["settings"]
    intervals = bool(settings["draws"] or summary["design"]) or any(
        row["lower"] is not None for row in summary["validation"]
    )
    start = ["Predictions start from the regimes' observed means."] * settings["anchored"]
    return " ".join(start + [PREDICTION_INTERVAL] * (intervals and settings["estimated"]))


def elasticity_in_words(median: Mapping[str, Any]) -> str:
    """Give the median buyer's elasticity, or the reason that it says nothing about demand."""
    held = {
        "corner": "none, at a quantity of zero",
        "free_units": "0, since another unit is free",
        "block_limit": "0, at a block limit",
        "cap": "none, at the cap",
    }
    value = median["level_elasticity"]
    return held.get(median["held_by"], f"{number(value['estimate'])} {bounds(value)}".strip())
