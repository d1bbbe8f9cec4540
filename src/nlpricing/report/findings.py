"""Carry out a study: read, estimate, test and judge. Nothing is written here."""

import datetime
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from nlpricing.common.diagnostic import Diagnostic, gravest_first
from nlpricing.common.errors import Error, ModelWarning, SettingsError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.progress import Stage, begin
from nlpricing.common.settings import Settings
from nlpricing.detailed_fit import DetailedFit
from nlpricing.diagnostics.predictions import PURCHASES_NOT_REPRODUCED
from nlpricing.diagnostics.verdict import Verdict
from nlpricing.estimators.arguments import check_draws, check_level
from nlpricing.estimators.assumed.assumption import checked
from nlpricing.io.billed import Cell, bills_by_cell
from nlpricing.io.buyers import BillTable, file_warnings, read_buyers
from nlpricing.io.guesses import guesses
from nlpricing.io.picking import finder
from nlpricing.io.tariffs import read_headings, read_prices, read_proposal, read_todays
from nlpricing.model.derived import rescaled
from nlpricing.model.schedule import Schedule
from nlpricing.policy.segment import Scenario, leaving_in_words
from nlpricing.policy.shifts import check_leaving
from nlpricing.prepare import prepare
from nlpricing.report.price_choice import choose_price_model
from nlpricing.report.study import DESIGN_FILE, PriceFit, RateStudy
from nlpricing.samples.labels import find_label
from nlpricing.tariffs.nested import each_tariff, mapped

Offer = Schedule | Mapping[Hashable, Schedule]
"""One schedule for everyone, or one for each group."""


@dataclass(frozen=True)
class Findings:
    study: RateStudy
    buyers: BillTable
    fit: DetailedFit
    price_note: str
    proposals: Mapping[str, Offer]
    baseline: Hashable
    bills: Mapping[Cell, pd.DataFrame]
    """The payments made under each schedule, where the file has them."""
    remarks: Sequence[Diagnostic]
    """What was found in the files, of which the fit knows nothing."""
    starts: Sequence[Mapping[Hashable, datetime.date]]
    """The days from which the tariffs were in force, for each group that has its own."""
    reading: Sequence[str]
    """What was assumed in reading the files, in sentences."""
    titles: Mapping[str, str]
    """Those that the proposals' files give."""
    units: Mapping[str, str | None]
    """The `unit` of quantities and the `currency`, where they are known."""
    refit: Callable[[RateStudy], DetailedFit]
    """Fits the same rows under other settings."""

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """Every finding, gravest first."""
        found = [*self.remarks, *self.fit.findings(self.baseline)]
        return list(gravest_first(found))

    @cached_property
    def verdicts(self) -> dict[Hashable, Verdict]:
        """The verdict on every group, skipped ones too."""
        judge, groups = self.fit.judged, self.fit.panel.groups
        return {group: judge(group, self.baseline, self.remarks) for group in groups}

    @property
    def schedules(self) -> dict[Hashable, Mapping[Hashable, Schedule]]:
        """The tariffs in the reference regime's money. They may differ by row."""
        return _by_group(self.fit)

    @cached_property
    def price_levels(self) -> dict[Hashable, float]:
        return self.fit.price_levels

    @cached_property
    def as_billed(self) -> dict[Hashable, Mapping[Hashable, Schedule]]:
        """The same, each in its own regime's money."""
        return _as_billed(self.fit)

    @property
    def usable(self) -> list[Hashable]:
        """The estimated groups whose data do not contradict the model."""
        return [x for x in self.fit.estimated if self.verdicts[x].label != "contradicted"]

    @cached_property
    def predictable(self) -> list[Hashable]:
        """The groups in a total: all but those whose estimates miss the baseline's purchases."""
        failed = [item.group for item in PURCHASES_NOT_REPRODUCED.among(self.diagnostics)]
        unfit = (set(self.fit.estimated) - set(self.usable)) | (set(failed) & set(self.usable))
        groups = [group for group in self.fit.billed(self.baseline) if group not in unfit]
        return groups if set(groups) & set(self.fit.groups) else []

    @property
    def left_out(self) -> list[Hashable]:
        """The groups that have rows in the baseline, and are in no total."""
        others = [x for x in self.verdicts if x not in self.predictable]
        return [x for x in others if len(self.fit.sample(x, self.baseline))]

    @cached_property
    def drawable(self) -> list[Hashable]:
        """The groups that were not skipped, and have rows in the baseline."""
        return [x for x in self.fit.groups if len(self.fit.sample(x, self.baseline))]

    @cached_property
    def scenario(self) -> Scenario:
        study = self.study
        return self.fit.scenario(self.predictable, self.baseline, study.shifters_at, study.leaving)

    @property
    def conditions(self) -> list[str]:
        """What holds beside the proposals, in sentences for every output."""
        said = []
        if chosen := self.study.shifters_at:
            values = " and ".join(f"{name} at {value}" for name, value in chosen.items())
            said.append(
                f"Predictions are for {values}. Today is as it was billed, and so are the "
                f"quantities if nobody responded."
            )
        if leaving := leaving_in_words(self.study.leaving):
            said.append(f"{leaving} Changes in single and average bills are for those who stay.")
        return said

    def title_of(self, name: str) -> str:
        """Return a proposal's title, with its file's name where that tells two apart."""
        title = self.titles.get(name, name)
        shared = [self.titles.get(other, other) for other in self.proposals].count(title) > 1
        return f"{title} ({name})" if shared and title != name else title


def without_assumption(findings: Findings) -> Findings:
    """Return what the same rows say when every group is estimated."""
    study = replace(findings.study, elasticity=None)
    return replace(findings, study=study, fit=findings.refit(study))


def carry_out(study: RateStudy) -> Findings:
    """Return all that the data say. The quick checks come before the table is read."""
    _check(study)
    with file_warnings() as remarks, guesses() as reading:
        tariffs, export = None, study.source.export
        alone = study.elasticity is not None and study.source.columns.regime is None
        if isinstance(study.prices, Path):
            if alone:
                tariffs = read_todays(study.prices, bool(export.date), export.date_order)
            alone = tariffs is not None
            tariffs = tariffs or read_prices(study.prices, export.date_order)
        # Which columns a proposal needs is known before the groups are.
        early = each_tariff({path: read_proposal(path) for path in study.tariffs})
        buyers = read_buyers(study.source, tariffs, early, alone, study.elasticity is not None)
        by_group = buyers.prices is not None and buyers.prices.by_group
        groups = list(tariffs or ()) if by_group and buyers.columns.group is not None else []
        if not groups and buyers.columns.group is not None:
            groups = list(buyers.table[buyers.columns.group].cat.categories)
        proposals = {name: read_proposal(p, groups) for p, name in names_of(study).items()}
    titles, units = _headings(study, groups)
    find = finder(buyers.table, study.source)
    proposals = mapped(proposals, lambda tariff: tariff._with_pickers(find))
    # Arrow would keep the memory of the file's text, which is a third of a large run's peak.
    pa.default_memory_pool().release_unused()
    remarks += buyers.diagnostics
    prices: Any
    if isinstance(study.prices, PriceFit):
        prices, note = choose_price_model(study.prices, study.source, buyers.table)
    else:
        prices, note = buyers.prices, f"The schedules are those of {study.prices.name}."

    begin(Stage.PREPARING)
    refit = partial(_estimate, buyers=buyers, prices=prices, proposals=each_tariff(proposals))
    try:
        fit = refit(study)
    except Error as error:
        # What was odd about the file is often the cause.
        hints = [item.message for item in remarks if item.level != "note"]
        error.args = ("\n".join([str(error), *hints]),)
        raise
    regime = len(fit.regimes) - 1
    if study.baseline is not None:
        regime = find_label(study.baseline, fit.regimes, "baseline regime")
    bills = bills_by_cell(buyers.table, buyers.columns, _as_billed(fit))
    fit.findings(fit.regimes[regime])
    starts = list(tariffs.starts.values()) if tariffs is not None else []
    baseline = fit.regimes[regime]
    said = remarks, starts, reading, titles, units
    return Findings(study, buyers, fit, note, proposals, baseline, bills, *said, refit)


def _headings(
    study: RateStudy, groups: Sequence[Hashable]
) -> tuple[dict[str, str], dict[str, str | None]]:
    """Return the proposals' titles, and the units: the study's own, or else any file's."""
    with guesses(), warnings.catch_warnings(action="ignore"):  # Each file has been read once.
        own = {name: read_headings(path, groups) for path, name in names_of(study).items()}
        files = dict(own)
        if isinstance(study.prices, Path):
            files[str(study.prices)] = read_headings(study.prices)
    units = {"unit": study.unit, "currency": study.currency}
    for key in [key for key, given in units.items() if not given]:
        said = {
            each[key].casefold(): (name, each[key]) for name, each in files.items() if key in each
        }
        if len(said) > 1:
            raise SettingsError(
                f"The tariff files differ in their `{key}`: "
                f"{'; '.join(f'{text} in {name}' for name, text in said.values())}. Nothing is "
                f"converted, so write all in one. If they mean the same, give {argument(key)}."
            )
        units[key] = next((text for _, text in said.values()), None)
    return {name: each["title"] for name, each in own.items() if "title" in each}, units


def _by_group(fit: DetailedFit) -> dict[Hashable, Mapping[Hashable, Schedule]]:
    """Return each estimated group's schedules, or under None those that all groups share."""
    schedules: Mapping[Hashable, Any] = fit.schedules
    if isinstance(next(iter(schedules.values())), Schedule):
        return {None: schedules}
    return {group: schedules[group] for group in fit.groups}


def _as_billed(fit: DetailedFit) -> dict[Hashable, Mapping[Hashable, Schedule]]:
    levels = fit.price_levels
    return {
        group: {regime: rescaled(tariff, levels.get(regime, 1)) for regime, tariff in own.items()}
        for group, own in _by_group(fit).items()
    }


def names_of(study: RateStudy) -> dict[Path, str]:
    """Name proposals by their files, with the folders only where these tell them apart."""
    names = [path.name for path in set(study.tariffs)] + [DESIGN_FILE] * (study.goal is not None)
    return {p: p.as_posix() if names.count(p.name) > 1 else p.name for p in study.tariffs}


def _check(study: RateStudy) -> None:
    check_draws(study.draws, study.seed)
    check_level(study.level)
    if 0 < study.draws < (least := round(2 / (1 - study.level)) - 1):
        raise SettingsError(
            f"Bands at a level of {study.level:g} need at least {least:,} draws. Raise "
            f"{argument('draws')}, or set it to 0 for no bands."
        )
    if study.goal is not None and study.role == "seller":
        raise SettingsError(
            "A design is for a firm that sells to buyers. To compare pay schedules, give each to "
            "`nlpricing estimate` as a --tariff."
        )
    if study.goal is not None and study.shifters_at:
        raise bad_argument(
            "shifters_at", "is for proposals. A design is for the baseline's own mix."
        )
    check_leaving(study.leaving)
    for name in ("shifters_at", "leaving"):
        if getattr(study, name) and not (study.tariffs or study.target or study.goal):
            raise bad_argument(name, f"needs a tariff to predict for, as {argument('proposals')}.")
    given = study.elasticity
    for label, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
        if value is not None:
            checked(value, study.role, label)
    columns = study.source.columns
    if isinstance(study.prices, PriceFit) and columns.payment is None:
        raise SettingsError(
            f"Say what buyers paid: {argument('prices')} takes a file of tariffs, or "
            f"{argument('payment')} names the column of bills to which schedules are fitted."
        )
    if study.at is not None and columns.covariate is None:
        raise bad_argument(
            "at", f"is a value of the covariate. Name its column with {argument('covariate')}."
        )


def _estimate(
    study: RateStudy, buyers: BillTable, prices: Any, proposals: Sequence[Schedule]
) -> DetailedFit:
    perceived = None if study.perceived_price == "auto" else study.perceived_price
    request = prepare(
        buyers.table,
        buyers.columns,
        prices,
        regimes=buyers.regimes,
        top_code=buyers.top_code,
        cap=study.source.export.cap,
        role=study.role,
        tau=study.tau,
        method=study.method,
        draws=study.draws,
        seed=study.seed,
        settings=Settings(perceived_price=perceived),
        deflator=study.deflator,
        proposals=proposals,
        elasticity=study.elasticity,
    )
    fit = DetailedFit(request)
    with warnings.catch_warnings():
        # Each of these is also in `fit.diagnostics`.
        warnings.simplefilter("ignore", ModelWarning)
        return fit if study.at is None else fit.at(study.at)
