"""What the data alone would say, to be shown beside an assumed elasticity."""

from collections.abc import Hashable

from nlpricing.common.errors import Error
from nlpricing.display import tables
from nlpricing.policy.rescale import with_rates_times
from nlpricing.report.findings import Findings, without_assumption
from nlpricing.report.proposals import changes_of
from nlpricing.report.records import Record

_RISE = 0.01


def data_alone(findings: Findings) -> Record | None:
    """`reason` says why there is no estimate, if there is none."""
    if not findings.fit.assumed:
        return None
    record: Record = {"reason": None, "groups": [], "proposals": []}
    if len(findings.fit.regimes) < 2:
        return record | {"reason": "All bills are under one tariff, which cannot show a response."}
    try:
        alone = without_assumption(findings)
        elasticities = _elasticities(alone)
        for group, verdict in alone.verdicts.items():
            own = {"verdict": verdict.label, "trust": verdict.words}
            record["groups"].append({"group": group, **own, "elasticity": elasticities.get(group)})
        # A total over fewer groups could not be set beside the assumed one.
        if set(alone.predictable) == set(findings.predictable):
            for name, offer in findings.proposals.items():
                found = alone.fit.prediction(
                    offer, alone.predictable, alone.baseline, alone.scenario
                )
                record["proposals"].append({"tariff": name, **changes_of(alone, found)})
    except Error as error:
        return record | {"reason": str(error)}
    return record


def _elasticities(alone: Findings) -> dict[Hashable, Record]:
    """Return that of each estimated group's mean quantity, as an assumed one is defined."""
    fit = alone.fit
    if not (groups := [group for group in alone.predictable if group in fit.estimated]):
        return {}
    dearer = with_rates_times(fit.todays(groups, alone.baseline), 1 + _RISE)
    prediction = fit.prediction(dearer, groups, alone.baseline, interval="confidence")
    changes = tables.counterfactual(prediction, "group", alone.study.level).iloc[::3]
    shares = changes.div(_RISE * prediction.point.today[:, 0], axis=0)
    return dict(zip(groups, shares.to_dict("records"), strict=True))
