"""What each proposal would change, and how the proposals differ, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import KINDS, Diagnostic
from nlpricing.diagnostics.assumed import backward
from nlpricing.display import policy, tables
from nlpricing.model.schedule import Schedule
from nlpricing.policy.counterfactual import OUTCOMES, Effects, Prediction
from nlpricing.report.design import DESIGNED
from nlpricing.report.findings import Findings, Offer
from nlpricing.report.offers import Rescaled
from nlpricing.report.records import Record, interval, sheet_record
from nlpricing.report.wording import group_title


@dataclass(frozen=True)
class Evaluation:
    """`point` is None where no group supports a prediction, and `draws` where there are none."""

    record: Record
    doubts: Sequence[Diagnostic] = ()
    point: Effects | None = None
    draws: Effects | None = None


def evaluate(findings: Findings, name: str, offer: Offer, rescaled: Rescaled | None) -> Evaluation:
    """A contradicted group enters no figure, alone or in a total."""
    fit, level = findings.fit, findings.study.level
    groups = findings.predictable
    record: Record = {
        "tariff": name,
        "title": findings.title_of(name),
        "rescaled": rescaled and {"factor": rescaled.found.factor, "file": rescaled.file},
        "description": _description(offer),
        "table": sheet_record(offer, *["Group"] * (not isinstance(offer, Schedule))),
        "verdict": "skipped",
        "baseline": None,
        "totals": None,
        "groups_left_out": findings.left_out,
        "overall": None,
        "by_group": [],
        "by_decile": [],
        "bill_impacts": [],
        "by_tier": [],
        "typical_bills": [],
        "plan_shares": [],
    }
    if not groups:
        return Evaluation(record)
    prediction = fit.prediction(offer, groups, findings.baseline, findings.scenario)
    point, today = prediction.point, _levels(prediction.point)

    def parts(by: str | None, labels: Sequence[Record]) -> list[Record]:
        rows = iter(tables.counterfactual(prediction, by, level).to_dict("records"))
        outside = point.averaged(point.outside, by)[0]
        return [
            {**label, "outside_share": share}
            | {x: _cleaned(next(rows), today, x) for x in OUTCOMES}
            for label, share in zip(labels, outside, strict=True)
        ]

    verdicts = [{"group": group, "verdict": findings.verdicts[group].label} for group in groups]
    goal = findings.study.goal if name == DESIGNED else None
    doubts = fit.doubts(prediction, None if goal is None else goal.marginal_cost)
    if rescaled and rescaled.found.backward:
        doubts.append(backward(rescaled.found.factor))
    record |= {
        key: table.to_dict("records") for key, table in fit.impacts(prediction, level).items()
    }
    overall, bills = parts(None, [{}])[0], point.weights.sum()
    record |= {
        "verdict": _verdict(doubts, [findings.verdicts[group].label for group in groups]),
        "baseline": today,
        "totals": {
            "bills": bills,
            "today": {outcome: bills * mean for outcome, mean in today.items()},
            "no_response": {
                "revenue": bills * fmean(x["bill_no_response"] for x in record["bill_impacts"])
            },
            "change": {x: {end: bills * y for end, y in overall[x].items()} for x in OUTCOMES},
        },
        "overall": overall,
        "by_group": parts("group", verdicts),
        "by_decile": parts("decile", [{"decile": decile} for decile in range(1, 11)]),
        "plan_shares": tables.plan_shares(prediction, level).reset_index().to_dict("records"),
    }
    doubts = [doubt for doubt in doubts if doubt not in findings.diagnostics]
    return Evaluation(record, doubts, point, prediction.draws)


def changes_of(findings: Findings, prediction: Prediction) -> Record:
    """Return the changes per buyer, over all of a prediction's groups, and today's levels."""
    rows = tables.counterfactual(prediction, None, findings.study.level).to_dict("index")
    today = _levels(prediction.point)
    return {"baseline": today} | {name: _cleaned(rows[name], today, name) for name in OUTCOMES}


def _levels(point: Effects) -> Record:
    return dict(zip(OUTCOMES, np.average(point.today, 0, point.weights), strict=False))


def _cleaned(row: Any, today: Record, outcome: str) -> Record:
    return interval(row, today["quantity" if outcome == "quantity" else "revenue"])


def _verdict(doubts: Sequence[Diagnostic], groups: Sequence[str]) -> str:
    """Judge a prediction, which sound estimates do not make sound for every tariff."""
    found = {KINDS[doubt.code].effect for doubt in doubts if doubt.level != "note"} - {"none"}
    if "doubtful" in groups or found - {"extrapolation"}:
        return "doubtful"
    return "extrapolated" if found else "assumed" if "assumed" in groups else "consistent"


def differences(evaluations: Mapping[Any, Evaluation], level: float) -> list[Record]:
    """Set each proposal against every earlier one, draw by draw."""
    points = {name: each.point for name, each in evaluations.items() if each.point is not None}
    draws = {name: each.draws for name, each in evaluations.items() if each.draws is not None}
    if len(points) < 2:
        return []
    table: pd.DataFrame = policy.differences(points, draws or None, level)
    records: dict[tuple[str, str], Record] = {}
    for row in table.reset_index().to_dict("records"):
        pair = row["proposal"], row["against"]
        record = records.setdefault(pair, {"tariff": pair[0], "against": pair[1]})
        gap = _cleaned(row, _levels(points[pair[0]]), row["outcome"])
        record[row["outcome"]] = gap | {"share_higher": row["share_higher"]}
    return list(records.values())


def _description(offer: Offer) -> str:
    if isinstance(offer, Schedule):
        return offer.in_words()
    return " ".join(f"{group_title(g)}: {each.in_words()}" for g, each in offer.items())
