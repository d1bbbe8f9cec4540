"""Numbers and headline sentences, shared by the report and the terminal."""

from collections.abc import Mapping
from typing import Any

from nlpricing._text import number

SYNTHETIC_NOTICE = "Synthetic data, drawn from the model. These results describe no real market."


def bounds(interval: Mapping[str, float | None]) -> str:
    """Return "[lower, upper]", or nothing where there is no band."""
    if interval["lower"] is None:
        return ""
    return f"[{number(interval['lower'])}, {number(interval['upper'])}]"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def group_title(group: object) -> str:
    return "All buyers" if group is None else str(group)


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
        return f"The sample {phrases[verdicts[0]][0]}."
    if len(set(verdicts)) == 1:
        every = "Both" if len(verdicts) == 2 else f"All {len(verdicts)}"
        return f"{every} groups {phrases[verdicts[0]][1]}."
    parts = [
        f"{count} {forms[count > 1]}"
        for verdict, forms in phrases.items()
        if (count := verdicts.count(verdict))
    ]
    return f"Of {len(verdicts)} groups, {', '.join(parts[:-1])} and {parts[-1]}."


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
