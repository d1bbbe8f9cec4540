"""What a summary comes to, in the sentences that the report and the terminal share."""

from collections.abc import Callable, Sequence
from itertools import chain
from statistics import fmean

from nlpricing.common.text import number
from nlpricing.report.wording import Summary, Words, group_title, words_of


def headline(summary: Summary) -> str:
    """Say in a sentence how the groups fared."""
    verdicts = [group["verdict"] for group in summary["groups"]]
    phrases = {
        "consistent": ("is consistent with the model", "are consistent with the model"),
        "assumed": ("has an assumed elasticity", "have an assumed elasticity"),
        "doubtful": ("is doubtful", "are doubtful"),
        "contradicted": ("contradicts the model", "contradict the model"),
        "skipped": ("could not be estimated", "could not be estimated"),
    }
    if verdicts == ["assumed"]:
        return "The predictions are as good as the assumed elasticity."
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


def trust_sentences(summary: Summary) -> str:
    """Give the headline, and once each cause that a verdict lists after its colon."""
    doubts = [g["trust"] for g in summary["groups"] if g["verdict"] in ("doubtful", "contradicted")]
    each = (words.partition(": ")[2].rstrip(".").split("; ") for words in doubts)
    causes = list(dict.fromkeys(chain.from_iterable(each)))
    opening = "The causes are that" if len(causes) > 1 else "The cause is that"
    trend = " With no control group, any trend over time is read as a response to prices."
    periods = any(item["code"] == "no_control" for item in summary["diagnostics"])
    nominal = any(
        x["code"] == "no_price_levels" and x["level"] == "note" for x in summary["diagnostics"]
    )
    money = " The rates span years, and are not corrected for inflation." * nominal
    said = f" {opening} {'; '.join(causes)}." * bool(causes)
    way = next((f" {x['way_forward']}" for x in summary["groups"] if x["way_forward"]), "")
    return headline(summary) + said + trend * periods + money + way


def validation_sentence(summary: Summary) -> str:
    """Say how well regimes were predicted from the others, or why none was."""
    rows = summary["validation"]
    if not rows:
        return "No regime was predicted from the others, since the data contradict the model."
    if not (scores := [abs(row["z"]) for row in rows if row["tested"]]):
        why = rows[0]["note"].replace("this regime", f"regime {rows[0]['regime']}")
        return f"No regime could be left out to test the model. {why}"
    together = "For all groups together, " * (
        sum(bool(g["validation"]) for g in summary["groups"]) > 1
    )
    sentence = together + _hits(scores)
    if untested := [str(row["regime"]) for row in rows if not row["tested"]]:
        which = f"{len(untested):,} others" if untested[8:] else f"regime {' or '.join(untested)}"
        sentence += f" Leaving out {which} gives no test."
    return sentence[0].upper() + sentence[1:] + (_badly_predicted(summary) if together else "")


def _hits(scores: Sequence[float]) -> str:
    near = sum(score <= 2 for score in scores)
    if len(scores) == 1:
        return f"the one prediction misses the actual change by {scores[0]:.1f} standard errors."
    count = {len(scores): "both" if near == 2 else f"all {near}", 0: f"none of the {len(scores)}"}
    subject = count.get(near, f"{near} of the {len(scores)}")
    verb = "lies" if near < 2 else "lie"
    return f"{subject} predictions {verb} within two standard errors of the actual change."


def _badly_predicted(summary: Summary) -> str:
    """Name the worst miss among the groups that fail, since misses can cancel in a total."""
    failed = {item["group"] for item in summary["diagnostics"] if item["code"] == "held_out_missed"}
    misses = [
        (abs(row["z"]), group["group"], row["regime"])
        for group in summary["groups"]
        for row in group["validation"]
        if group["group"] in failed and row["tested"]
    ]
    if not misses:
        return ""
    score, group, regime = max(misses, key=lambda miss: miss[0])
    return f" Group {group} on its own misses regime {regime} by {score:.1f} standard errors."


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


def totals_sentence(proposal: Summary, words: Words) -> str:
    """Give the revenue of all the baseline's rows."""
    totals, scaled = proposal["totals"], proposal["rescaled"]
    today = totals["today"]["revenue"]
    after = today + totals["change"]["revenue"]["estimate"]
    return (f"The rates are scaled by {scaled['factor']:.4g}. " if scaled else "") + (
        f"In all, {words.revenue.lower()} goes from {today:,.2f} to {after:,.2f}, or to "
        f"{totals['no_response']['revenue']:,.2f} if nobody responded."
    )


def effect_sentence(proposal: Summary, words: Words) -> str:
    """Give a proposal's effects in proportion to today's levels."""
    if proposal["overall"] is None:
        return "It was not evaluated, since no estimate can support it."
    parts = []
    for outcome, name in (("quantity", "Mean quantity"), ("revenue", words.revenue.lower())):
        change, today = proposal["overall"][outcome], proposal["baseline"][outcome]
        if not today or today < 0:
            parts.append(f"{name} {_moves(change, 1, number)} per {words.person}")
        else:
            parts.append(f"{name} {_moves(change, today, '{:z.1%}'.format)}")
    more = fmean(row["share_paying_more"] or 0 for row in proposal["bill_impacts"])
    return f"{parts[0]}, and {parts[1]}; {more:.0%} of {words.people} {words.pay} more."


def fee_sentence(summary: Summary, proposal: Summary) -> str:
    """Put beside a proposal's effects that much of them may be a slip."""
    found = [(item["code"], item.get("tariff")) for item in summary["diagnostics"]]
    left_out = ("fee_left_out", proposal["tariff"]) in found
    return " It names no fixed fee, so today's is lost." * left_out


def money_sentence(summary: Summary) -> str:
    last = summary["regimes"][-1]
    return f"Amounts are in the money of regime {last['regime']}." * ("price_level" in last)


def _moves(change: Summary, unit: float, form: Callable[[float], str]) -> str:
    verb, sign = ("rises", 1) if change["estimate"] > 0 else ("falls", -1)
    if change["lower"] is not None and change["lower"] < 0 < change["upper"]:
        verb, sign = "changes", 1
    elif not change["estimate"]:
        return "is unchanged"
    text = f"{verb} by {form(sign * change['estimate'] / unit)}"
    if change["lower"] is None or change["lower"] == change["upper"]:
        return text
    ends = sorted(sign * change[end] / unit for end in ("lower", "upper"))
    return f"{text} [{', '.join(map(form, ends))}]"


def counterfactual_caveats(summary: Summary) -> list[str]:
    """Return what must be said wherever the overall changes are shown."""
    first, several = summary["counterfactual"], len(summary["proposals"]) > 1
    if first["overall"] is None:
        subject = "The tariffs were" if several else "The tariff was"
        return [f"{subject} not evaluated, since no estimate can support it. See the diagnostics."]
    caveats = list(
        filter(None, [summary["settings"]["assumed"], *summary["settings"]["conditions"]])
    )
    titles = {each["tariff"]: each["title"] for each in summary["proposals"]}
    if left_out := first["groups_left_out"]:
        names = "; ".join(map(group_title, left_out))
        caveats.append(f"Groups left out, since no estimate can support them: {names}.")
    if doubtful := [row for row in first["by_group"] if row["verdict"] == "doubtful"]:
        names = "; ".join(group_title(row["group"]) for row in doubtful)
        where = "" if doubtful[0]["group"] is None else f" for: {names}"
        basis = "estimates" if summary["settings"]["estimated"] else "rows"
        caveats.append(f"This rests on {basis} that are doubtful{where}.")
    said: dict[str, list[str]] = {}
    for item in summary["diagnostics"]:
        if "tariff" in item:
            where = "" if item["group"] is None else f"Group {item['group']}: "
            said.setdefault(where + item["message"], []).append(titles[item["tariff"]])
    for message, own in said.items():
        about = "Each proposal" if len(own) == len(titles) else "; ".join(own)
        caveats.append(f"{about}: " * several + message)
    return caveats
