"""The tables of what went into the estimates: rows and settings."""

from collections.abc import Iterator

from nlpricing.common.text import number
from nlpricing.report.figures.canvas import MOST_REGIMES
from nlpricing.report.tables.labels import group_name
from nlpricing.report.tables.records import Amount, ColumnHead, Label, ReportTable, TableRow
from nlpricing.report.wording import Summary


def rows_used(summary: Summary) -> Iterator[ReportTable]:
    counts, noun = summary["rows"], "Bills" if "count" in summary["columns"] else "Rows"
    rows = [TableRow(["Read", counts["read"]])]
    for step in counts["dropped"]:
        names = "; ".join(group_name(summary, group) for group in step["groups"] or ())
        reason = f"{step['reason']} ({names})" if names else step["reason"]
        rows.append(TableRow([f"Dropped: {reason}", step["rows"]]))
    rows.append(TableRow(["Used", counts["used"]], "total"))
    columns = [ColumnHead(""), ColumnHead(noun, "count")]
    yield ReportTable("rows_used", "Rows used and dropped", columns, rows)


def rows_by_regime(summary: Summary) -> Iterator[ReportTable]:
    title, groups = "Usable rows by regime", summary["groups"]
    across = [Label(str(regime["regime"])) for regime in summary["regimes"]]
    down = [
        Label(group_name(summary, group["group"]), "skipped" * (group["verdict"] == "skipped"))
        for group in groups
    ]
    corner, counts = title, [group["rows"] for group in groups]
    if len(across) > MOST_REGIMES:
        corner, across, down, counts = "Regime", down, across, [*zip(*counts, strict=True)]
    columns = [ColumnHead(corner), *(ColumnHead(label, "count") for label in across)]
    rows = [TableRow([label, *sizes]) for label, sizes in zip(down, counts, strict=True)]
    yield ReportTable("rows_by_regime", title, columns, rows)


def settings(summary: Summary) -> Iterator[ReportTable]:
    chosen = summary["settings"]
    values: dict[str, str | Amount | None] = {}
    for role, name in summary["columns"].items():
        label = f"{'Read' if role.startswith('as_') else 'Column of'} {role.replace('_', ' ')}"
        values[label] = name if isinstance(name, str) else ", ".join(map(str, name))
    values |= {
        "Rows kept": " and ".join(chosen["where"] or ()),
        "Codes for a missing quantity": "; ".join(f"{x:,.10g}" for x in chosen["missing"] or ()),
        "Top code": chosen["top_code"] and Amount(chosen["top_code"], kind="exact"),
        "Cap on the quantity": chosen["cap"] and Amount(chosen["cap"], kind="exact"),
        "Bills are scaled to": chosen["per_days"] and f"{chosen['per_days']:,.10g} days",
        "Estimator": chosen["method"] * chosen["estimated"],
        "Elasticity": chosen["assumed"],
        "Perception": chosen["perception"],
        "τ, the marginal utility of money": _taus(summary),
        "Draws": f"{chosen['draws']:,}, with seed {chosen['seed']}",
        "Software": f"nlpricing {summary['nlpricing_version']}",
    }
    rows = [TableRow([label, value]) for label, value in values.items() if value]
    yield ReportTable("settings", "Settings", [ColumnHead("Setting"), ColumnHead("Value")], rows)


def _taus(summary: Summary) -> str:
    regimes = summary["regimes"]
    if len({regime["tau"] for regime in regimes}) == 1:
        return f"{number(regimes[0]['tau'])} in every regime"
    return "; ".join(f"{number(regime['tau'])} in regime {regime['regime']}" for regime in regimes)


def tuning(summary: Summary) -> Iterator[ReportTable]:
    tuned = [group for group in summary["groups"] if group["tuning"]]
    keys = list(dict.fromkeys(key for group in tuned for key in group["tuning"]))
    columns = [ColumnHead("Chosen from the data")]
    columns += [ColumnHead(key.replace("_", " ").capitalize(), "plain", digits=3) for key in keys]
    rows = []
    for group in tuned:
        values = map(group["tuning"].get, keys)
        cells = [Amount(x, kind="count" if isinstance(x, int) else None) for x in values]
        rows.append(TableRow([group_name(summary, group["group"]), *cells]))
    yield ReportTable("tuning", "Settings chosen from the data", columns, rows)
