"""A study's results as plain data. summary.json, the report and the terminal all show this."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import date

import numpy as np

from nlpricing import __version__
from nlpricing.common.diagnostic import LEVELS
from nlpricing.common.progress import Stage, counted
from nlpricing.inference.hypotheses import Test
from nlpricing.io.ledger import Dropped
from nlpricing.report import wording
from nlpricing.report.curves import Reading, read_curve
from nlpricing.report.data_alone import data_alone
from nlpricing.report.findings import Findings
from nlpricing.report.offers import Rescaled
from nlpricing.report.perception import mean_tuning, perception_in_words
from nlpricing.report.proposals import differences, evaluate
from nlpricing.report.records import Record, interval, plain, sheet_record
from nlpricing.report.study import EXPORT_COLUMNS, PriceFit
from nlpricing.samples.labels import match_label
from nlpricing.samples.shifter_columns import shifters_in_words

FORMAT_VERSION = 1


def summarise(
    findings: Findings, design: Record | None = None, rescaled: Mapping[str, Rescaled] | None = None
) -> Record:
    """Return only what strict JSON can hold."""
    study, fit = findings.study, findings.fit
    reword = wording.for_role(study.role)
    evaluations = {
        name: evaluate(findings, name, offer, (rescaled or {}).get(name))
        for name, offer in findings.proposals.items()
    }
    found = [vars(item) for item in findings.diagnostics]
    found += [vars(d) | {"tariff": name} for name, e in evaluations.items() for d in e.doubts]
    found.sort(key=lambda item: LEVELS.index(item["level"]))
    proposals = [each.record for each in evaluations.values()]
    fitted = isinstance(study.prices, PriceFit)
    export = vars(study.source.export)
    columns = vars(study.source.columns) | {role: export[role] for role in EXPORT_COLUMNS}
    summary = {
        "format_version": FORMAT_VERSION,
        "nlpricing_version": __version__,
        "synthetic": findings.buyers.synthetic,
        "file": study.source.path.name,
        "columns": {role: name for role, name in columns.items() if name},
        "settings": _settings(findings, reword),
        "diagnostics": [item | {"message": reword(item["message"])} for item in found],
        "reading": [*findings.reading, *shifters_in_words(fit.panel.shifters)],
        "rows": _rows(findings),
        "regimes": [_regime(findings, regime) for regime in fit.regimes],
        "prices": {
            "fitted": fitted,
            "description": findings.price_note,
            "table": None if fitted else _tariff_table(findings),
            "coefficients": fit.first_step.reset_index().to_dict("records") if fitted else [],
        },
        "validation": _validation(findings, findings.usable, reword),
        "groups": [
            _group(findings, g, reword) for g in counted(findings.verdicts, Stage.SUMMARISING)
        ],
        "specification_test": _test(fit.joint_test),
        "counterfactual": proposals[0] if proposals else None,
        "proposals": proposals,
        "differences": differences(evaluations, study.level),
        "design": design,
        "period": _period(findings),
        "shifter_effects": _shifter_effects(findings),
        "data_alone": data_alone(findings),
    }
    return dict(plain(summary))


def _settings(findings: Findings, reword: Callable[[str], str]) -> Record:
    study, fit, export = findings.study, findings.fit, findings.study.source.export
    return {
        "method": fit.method,
        "why": reword(fit.why),
        "estimated": bool(fit.estimated),
        "assumed": fit.assumed_in_words,
        "draws": fit.draw_count,
        "bootstrap": not fit.can.noise,
        "seed": study.seed,
        "level": study.level,
        "interval": "prediction",
        "anchored": fit.can.anchored,
        "baseline": findings.baseline,
        "covariate_at": fit.covariate_at,
        "role": study.role,
        "perceived_price": " or ".join(sorted(fit.perceived_prices)),
        "perception": perception_in_words(findings),
        **{name: mean_tuning(findings, name) for name in ("blur", "average_price_weight")},
        "noise": fit.noise if fit.can.noise else None,
        "where": export.where,
        "missing": export.missing,
        "top_code": export.top_code,
        "cap": export.cap,
        "in_folds": fit.in_folds,
        "picked_by": [each.name for each in fit.panel.shifters if each.rows],
        "per_days": findings.buyers.per_days,
        **findings.units,
        **(vars(study.target) if study.target else {"revenue_change": None, "revenue": None}),
        "leaving": study.leaving,
        "conditions": findings.conditions,
        "shifters_at": {str(name): value for name, value in (study.shifters_at or {}).items()},
    }


def _period(findings: Findings) -> Record | None:
    """Return the first and the last date of the baseline's bills, if they have dates."""
    table, column = findings.buyers.table, findings.study.source.export.date
    if column is None or table[column].dtype.kind != "M":
        return None
    regimes = table[findings.buyers.columns.regime]
    own = [x for x in regimes.cat.categories if match_label(findings.baseline, [x]) is not None]
    days = table[column][regimes.isin(own)].dropna()
    return {"first": days.min().date(), "last": days.max().date()} if len(days) else None


def _shifter_effects(findings: Findings) -> list[Record]:
    if not findings.predictable or all(each.rows for each in findings.fit.panel.shifters):
        return []
    table = findings.fit.shifts(findings.predictable, findings.baseline, findings.study.level)
    pairs = zip(table.attrs["terms"], table.to_dict("records"), strict=True)
    return [{"shifter": name, "label": label, **row} for (name, label), row in pairs]


def _regime(findings: Findings, regime: Hashable) -> Record:
    record: Record = {"regime": regime, "tau": findings.fit.tau[regime]}
    if level := findings.price_levels.get(regime):
        record["price_level"] = level
    if isinstance(findings.study.prices, PriceFit):
        return record
    if days := {own[regime] for own in findings.starts if regime in own}:
        record["from"] = sorted(days)
    words = {group: own[regime].in_words() for group, own in findings.as_billed.items()}
    if None in words:
        return record | {"tariff": words[None]}
    return record | {"tariffs": [{"group": g, "tariff": text} for g, text in words.items()]}


def _tariff_table(findings: Findings) -> Record:
    """Return the tariffs as they were read, with the columns that tell them apart."""
    tariffs, dated = {}, findings.study.source.export.date is not None
    for regime in findings.fit.regimes:
        cells = {"Regime": regime}
        if dated and any(findings.starts):
            days = {own[regime] for own in findings.starts if regime in own} - {date.max}
            cells["From"] = " or ".join(map(str, sorted(days)))
        if findings.price_levels:
            cells["Price level"] = f"{findings.price_levels[regime]:.4g}"
        for group, own in findings.as_billed.items():
            row = cells if group is None else cells | {"Group": group}
            tariffs[tuple(row.values()) if len(row) > 1 else regime] = own[regime]
    return sheet_record(tariffs, *row)


def _validation(
    findings: Findings, labels: Sequence[Hashable], reword: Callable[[str], str]
) -> list[Record]:
    """Leave out each regime in turn, for some groups together."""
    if not labels:
        return []
    table = findings.fit.validation(labels, findings.study.level)
    rows = table.reset_index(names="regime").to_dict("records")
    return [row | {"note": reword(row["note"]) if row["note"] else None} for row in rows]


def _rows(findings: Findings) -> Record:
    panel = findings.fit.panel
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


def _group(findings: Findings, group: Hashable, reword: Callable[[str], str]) -> Record:
    panel, verdict = findings.fit.panel, findings.verdicts[group]
    place, usable = panel.groups.index(group), group in findings.usable
    return {
        "group": group,
        "verdict": verdict.label,
        "trust": reword(verdict.words),
        "way_forward": verdict.way_forward,
        "assumed": vars(assumed) if (assumed := findings.fit.assumed.get(group)) else None,
        "reasons": [reword(reason) for reason in verdict.reasons],
        "rows": [len(sample) for sample in panel.samples[place]],
        "median_buyer": _median_buyer(findings, group) if usable else None,
        "validation": _validation(findings, [group] * usable, reword),
        "specification_test": _test(findings.fit.test_of(group)),
        "tuning": findings.fit.tuning_of(group, findings.baseline)
        if group in findings.fit.groups
        else None,
    }


def _median_buyer(findings: Findings, group: Hashable) -> Record:
    """`held_by` says what keeps that buyer from responding, if anything does."""
    q = findings.fit.sample(group, findings.baseline).quantile(np.array([0.5]))
    reading = Reading("elasticity", q, {"regime": findings.baseline})
    elasticity = interval(read_curve(findings, group, reading).iloc[0])
    held_by = None
    if q[0] == 0:
        held_by = "corner"
    elif q[0] >= (findings.study.source.export.cap or np.inf):
        held_by = "cap"
    elif elasticity["estimate"] == 0:
        price = findings.fit.marginal_price(q, findings.baseline, group)
        held_by = "free_units" if price.item() == 0 else "block_limit"
    return {"quantity": q[0], "level_elasticity": elasticity, "held_by": held_by}


def _test(test: Test | None) -> Record | None:
    return None if test is None else vars(test)
