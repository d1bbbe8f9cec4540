"""Numbers and headline sentences, shared by the report and the terminal."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from nlpricing.common.text import number
from nlpricing.model.schedules import Blocks, Polynomial, Schedule

SYNTHETIC_NOTICE = "Synthetic data, drawn from the model. These results describe no real market."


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


def group_title(group: object, column: object = None) -> str:
    """Name a group. A bare code says little, so it follows the name of its column if given."""
    if column is not None and isinstance(group, Real):
        return f"{column} {group}"
    return "All buyers" if group is None else str(group)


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
    return f"{fee}. {words.capitalize()}."


def headline(summary: Mapping[str, Any]) -> str:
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


def baseline_sentence(summary: Mapping[str, Any]) -> str:
    """Give the levels against which to judge the counterfactual's changes."""
    levels = summary["counterfactual"]["baseline"]
    return (
        f"In regime {summary['settings']['baseline']} these buyers take "
        f"{number(levels['quantity'])} and pay {number(levels['revenue'])} on average."
    )


def counterfactual_caveats(counterfactual: Mapping[str, Any]) -> list[str]:
    """Return what must be said wherever the overall change is shown."""
    if counterfactual["overall"] is None:
        return [
            "The tariff was not evaluated, since no estimate can support it. See the diagnostics."
        ]
    caveats = []
    if left_out := counterfactual["groups_left_out"]:
        names = "; ".join(map(group_title, left_out))
        caveats.append(f"Groups left out, since no estimate can support them: {names}.")
    if doubtful := [row for row in counterfactual["by_group"] if row["verdict"] == "doubtful"]:
        names = "; ".join(group_title(row["group"]) for row in doubtful)
        where = "" if doubtful[0]["group"] is None else f" for: {names}"
        caveats.append(f"This rests on estimates that are doubtful{where}.")
    if share := counterfactual["overall"]["outside_share"]:
        caveats.append(
            f"{share:.1%} of buyers would leave the identified range of quantities. They are held "
            f"at its end, so their response is understated."
        )
    return caveats
