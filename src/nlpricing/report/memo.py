"""The sentences at the top of the report, for a reader who is no economist."""

from nlpricing.report.wording import Summary, words_of


def scope_sentence(summary: Summary) -> str:
    """Say which bills the totals cover."""
    first, period = summary["counterfactual"], summary["period"]
    count, days = first["totals"]["bills"], summary["settings"]["per_days"]
    noun = words_of(summary).bills + (f" of {days:g} days" if days else "")
    when = (
        f"under “{summary['settings']['baseline']}”"
        if len(summary["regimes"]) > 1
        else "in the file"
    )
    if period:
        when = f"dated {period['first']} to {period['last']}"
    counted = ", counted by their weights" * ("weight" in summary["columns"])
    part = " Some classes are left out." * bool(first["groups_left_out"])
    if summary["settings"]["covariate_at"] is not None:
        counted = f", as if all had one value of {summary['columns']['covariate']}"
    return f"Totals are for the {count:,.0f} {noun} {when}{counted}.{part}"


def trust_line(summary: Summary) -> tuple[str, str]:
    """Return the gravest verdict, and a line on it."""
    labels, people = {group["verdict"] for group in summary["groups"]}, words_of(summary).people
    faults = any(x["verdict"] == "doubtful" and x["assumed"] for x in summary["groups"])
    estimated = {x["verdict"] for x in summary["groups"] if not x["assumed"]}
    assumed = _assumed_in_plain_words(summary)
    if "contradicted" in labels:
        return "contradicted", f"The data contradict the model for some or all {people}. {assumed}"
    if "doubtful" in estimated:
        return "doubtful", f"Use these figures with care: checks cast doubt on them. {assumed}"
    if faults:
        return "doubtful", f"{assumed} The file also has faults that may move the totals."
    if assumed:
        return "assumed", assumed
    return "consistent", f"How {people} respond to prices is estimated, and passes the checks."


def _assumed_in_plain_words(summary: Summary) -> str:
    if not (ranges := [group["assumed"] for group in summary["groups"] if group["assumed"]]):
        return ""
    sizes = [abs(end) for each in ranges for end in each.values()]
    whose = " of some classes" * (len(ranges) < len(summary["groups"]))
    opening = f"The response{whose} to prices is assumed, not estimated:"
    if not max(sizes):
        return f"{opening} nobody responds."
    span = " to ".join(dict.fromkeys(f"{end(sizes):.3g}%" for end in (min, max)))
    if summary["settings"]["role"] == "seller":
        return f"{opening} {span} more is done for each 1% on the rates."
    return f"{opening} use falls by {span} for each 1% on the rates."


def conditions(summary: Summary) -> list[str]:
    """Return what else the options' figures take for granted."""
    settings, first = summary["settings"], summary["counterfactual"]
    said = []
    if any(proposal["rescaled"] for proposal in summary["proposals"]):
        share, total = settings["revenue_change"], settings["revenue"]
        aim = f"raise {total:,.0f}" if share is None else f"change revenue by {100 * share:+.4g}%"
        said.append(f"Each option's rates are scaled to {aim}, after the response.")
    said += settings["conditions"] + ["Nobody is assumed to leave."] * (not settings["leaving"])
    if "price_level" in (last := summary["regimes"][-1]):
        said.append(f"Bills and rates are in the money of “{last['regime']}”.")
    if small := [str(x["group"]) for x in first["by_group"] if x["verdict"] == "skipped"]:
        names = ", ".join(small) if len(small) < 4 else f"{len(small):,} classes"
        said.append(f"The totals include {names}, whose response is taken from the other classes.")
    return said
