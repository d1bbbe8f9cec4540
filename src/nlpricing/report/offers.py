"""A study's proposals as the report shows them: under their titles, and scaled to any target."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.progress import Stage, counted
from nlpricing.io.tariffs import tariff_text
from nlpricing.model.schedule import Schedule
from nlpricing.policy.rescale import Rescaling, with_rates_times
from nlpricing.policy.template import StatedTiers
from nlpricing.report.findings import Findings, Offer, names_of
from nlpricing.report.study import RateStudy
from nlpricing.report.wording import SYNTHETIC_NOTICE
from nlpricing.samples.labels import listing
from nlpricing.tariffs.nested import each_tariff, mapped

TODAYS = "Today's rates, scaled"
"""The name of the proposal where a target is given and no tariff."""
_DIGITS = 4
"""Those of a scaled rate. The revenue then misses its target by about 0.05% at most."""


@dataclass(frozen=True)
class Rescaled:
    found: Rescaling
    file: str | None
    """None for a schedule that no file can hold."""


def rescaled_files(study: RateStudy) -> dict[str, str]:
    """Return the output that holds each proposal, once it is scaled."""
    names = [*names_of(study).values()] or [TODAYS]
    stems = ("-".join(re.findall("[a-z0-9]+", Path(x).stem.lower()))[:30] for x in names)
    files = [f"rescaled/{place}-{stem}.yaml" for place, stem in enumerate(stems, start=1)]
    return dict(zip(names, files if study.tariffs else ["rescaled/today.yaml"], strict=True))


def to_target(findings: Findings) -> tuple[Findings, dict[str, Rescaled]]:
    """Scale each proposal, or failing any the baseline's tariff."""
    fit, groups, baseline = findings.fit, findings.predictable, findings.baseline
    if (target := findings.study.target) is None or not groups:
        return findings, {}
    if target.revenue is not None and findings.left_out:
        raise bad_argument(
            "revenue",
            f"is for all bills, but no estimate supports group {listing(findings.left_out)}. "
            f"Assume its response with {argument('elasticity')}, or give the others' target as "
            f"{argument('revenue_change')}.",
        )
    given: Mapping[str, Offer] = findings.proposals or {TODAYS: fit.todays(groups, baseline)}
    offers, scaled, files = {}, {}, rescaled_files(findings.study)
    for name, offer in counted(given.items(), Stage.RESCALING, "proposals"):
        found = fit.rescaling(offer, groups, baseline, target, findings.scenario)
        offers[name] = mapped(with_rates_times(offer, float(f"{found.factor:.6g}")), _printable)
        writable = all(each.rate_sheet() for each in each_tariff(offers[name]))
        scaled[name] = Rescaled(found, files[name] if writable else None)
    return replace(findings, proposals=offers), scaled


def _printable(tariff: Schedule) -> Schedule:
    def rounded(schedule: Schedule) -> Schedule:
        rates = np.array([float(f"{x:.{_DIGITS}g}") for x in StatedTiers.of(schedule).rates])
        return (len(rates) and schedule._with_rates(rates)) or schedule

    return tariff._with_each(rounded)


def rescaled_text(findings: Findings, name: str, factor: float) -> str:
    fit, synthetic = findings.fit, SYNTHETIC_NOTICE * findings.buyers.synthetic
    money = f"Amounts are in the money of {fit.regimes[-1]}." * bool(findings.price_levels)
    notices = [fit.assumed_in_words, *findings.conditions, money, synthetic]
    comments = [f"Rates times {factor:.6g}, for {findings.study.target}.", *filter(None, notices)]
    offer: Schedule | Mapping[Hashable, Schedule] = findings.proposals[name]
    return tariff_text(offer, comments, findings.titles.get(name))
