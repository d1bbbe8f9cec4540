"""A study's results as plain data. summary.json, the report and the terminal all show this."""

import math
from collections.abc import Callable, Hashable, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import LEVELS, Diagnostic
from nlpricing.diagnostics.predictions import check_proposal
from nlpricing.display import tables
from nlpricing.inference.hypotheses import Test
from nlpricing.io.sample_rules import Dropped
from nlpricing.model.schedules import Schedule
from nlpricing.policy.counterfactual import effects
from nlpricing.report.curves import Reading, read_curve
from nlpricing.report.findings import Findings
from nlpricing.report.study import PriceFit
from nlpricing.report.wording import tariff_in_words

FORMAT_VERSION = 1

Record = dict[str, Any]


def summarise(findings: Findings, reword: Callable[[str], str] = str) -> Record:
    """Return only what strict JSON can hold. `reword` adapts messages to the caller's options."""
    study, fit = findings.study, findings.fit
    counterfactual = None
    doubts: list[Diagnostic] = []
    if findings.proposal is not None:
        counterfactual, doubts = _counterfactual(findings, findings.proposal)
    found = sorted([*findings.diagnostics, *doubts], key=lambda item: LEVELS.index(item.level))
    fitted = isinstance(study.prices, PriceFit)
    summary = {
        "format_version": FORMAT_VERSION,
        "nlpricing_version": version("nlpricing"),
        "synthetic": findings.buyers.synthetic,
        "file": study.source.path.name,
        "columns": {role: name for role, name in vars(study.source.columns).items() if name},
        "settings": {
            "method": study.method,
            "draws": study.draws,
            "seed": study.seed,
            "level": study.level,
            "baseline": findings.baseline,
            "covariate_at": findings.analysis.at,
        },
        "diagnostics": [vars(item) | {"message": reword(item.message)} for item in found],
        "rows": _rows(findings),
        "regimes": [
            {"regime": label, "tau": fit.tau[label]}
            | ({} if fitted else {"tariff": tariff_in_words(fit.schedules[label])})
            for label in fit.regimes
        ],
        "prices": {
            "fitted": fitted,
            "description": findings.price_note,
            "coefficients": fit.first_step.reset_index().to_dict("records") if fitted else [],
        },
        "groups": [_group(findings, group) for group in findings.trust],
        "specification_test": _test(findings.joint_test),
        "counterfactual": counterfactual,
    }
    return dict(_plain(summary))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def _rows(findings: Findings) -> Record:
    panel = findings.analysis.panel
    sizes = {g: sum(map(len, each)) for g, each in zip(panel.groups, panel.samples, strict=True)}
    skipped = tuple(group for group in sizes if group not in findings.fit.groups)
    dropped = [*findings.buyers.dropped, *(Dropped(*pair) for pair in panel.dropped.items())]
    if skipped:
        dropped.append(Dropped("group skipped", sum(sizes[group] for group in skipped), skipped))
    return {
        "read": findings.buyers.rows_read,
        "used": sum(sizes[group] for group in findings.fit.groups),
        "dropped": [vars(step) for step in dropped],
    }


def _group(findings: Findings, group: Hashable) -> Record:
    panel, trust = findings.analysis.panel, findings.trust[group]
    median = None
    if group in findings.usable:
        q = findings.sample(group, findings.baseline).quantile(np.array([0.5]))
        reading = Reading("elasticity", q, {"regime": findings.baseline})
        elasticity = _interval(read_curve(findings, group, reading).iloc[0])
        median = {"quantity": q[0], "level_elasticity": elasticity}
    return {
        "group": group,
        "verdict": trust.verdict,
        "trust": trust.words,
        "rows": [len(sample) for sample in panel.samples[panel.groups.index(group)]],
        "median_buyer": median,
        "specification_test": _test(findings.tests.get(group)),
    }


def _test(test: Test | None) -> Record | None:
    return None if test is None else vars(test)


def _interval(row: pd.Series) -> Record:
    return {key: row[key] for key in ("estimate", "lower", "upper")}


def _levels(findings: Findings) -> Record:
    """Return the baseline's mean quantity and bill, in the groups that the proposal is tried on."""
    schedule = findings.fit.schedules[findings.baseline]
    fitted = isinstance(findings.study.prices, PriceFit)
    means, buyers = [], []
    for group in findings.predictable:
        sample = findings.sample(group, findings.baseline)
        paid = schedule.payment(sample.quantity)
        if fitted and sample.payment is not None:
            paid = np.where(np.isnan(sample.payment), paid, sample.payment)
        means.append([sample.shares @ sample.quantity, sample.shares @ paid])
        buyers.append(sample.total_weight)
    quantity, revenue = np.average(means, axis=0, weights=buyers)
    return {"quantity": quantity, "revenue": revenue}


def _counterfactual(findings: Findings, proposal: Schedule) -> tuple[Record, list[Diagnostic]]:
    """Evaluate the proposal. A contradicted group enters no figure, alone or in a total."""
    usable = findings.predictable
    analysis, level = findings.analysis, findings.study.level
    regime = analysis.regime_index(findings.baseline)
    offers = {analysis.group_index(group): proposal for group in usable}
    doubts = list(check_proposal(analysis, offers, regime, ()))
    point = effects(analysis, analysis.point, offers, regime) if usable else None
    draws = effects(analysis, analysis.draws, offers, regime) if usable and analysis.draws else None

    def parts(by: str | None, labels: Sequence[Record]) -> list[Record]:
        if point is None:
            return []
        table = tables.counterfactual(point, draws, usable, by, level)
        outside = point.averaged(point.outside, by)[0]
        records = [dict(label, outside_share=s) for label, s in zip(labels, outside, strict=True)]
        outcomes = table.index.get_level_values("outcome")
        for outcome in outcomes.unique():
            for record, (_, row) in zip(
                records, table[outcomes == outcome].iterrows(), strict=True
            ):
                record[outcome] = _interval(row)
        return records

    assert findings.study.tariff is not None
    verdicts = [{"group": group, "verdict": findings.trust[group].verdict} for group in usable]
    record = {
        "tariff": findings.study.tariff.name,
        "description": tariff_in_words(proposal),
        "baseline": _levels(findings) if usable else None,
        "groups_left_out": [group for group in findings.trust if group not in usable],
        "overall": next(iter(parts(None, [{}])), None),
        "by_group": parts("group", verdicts),
        "by_decile": parts("decile", [{"decile": decile} for decile in range(1, 11)]),
    }
    return record, doubts
