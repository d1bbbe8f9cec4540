"""Carry out a study: read, estimate, test and judge. Nothing is written here."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nlpricing.common.diagnostic import LEVELS, Diagnostic
from nlpricing.common.errors import ModelWarning, SettingsError
from nlpricing.diagnostics.predictions import NOT_REPRODUCED
from nlpricing.estimators.analysis import Analysis, Solution
from nlpricing.estimators.arguments import check_draws, check_level
from nlpricing.fit import Fit, analysis_of, estimate
from nlpricing.inference.curves import GroupCurves
from nlpricing.inference.hypotheses import Test
from nlpricing.io.buyers import Buyers, model_warnings, read_buyers
from nlpricing.io.tariffs import read_tariff, read_tariffs
from nlpricing.model.schedules import Schedule
from nlpricing.prices.models import PriceModel
from nlpricing.report.bills import check_bills
from nlpricing.report.price_choice import choose_price_model
from nlpricing.report.study import PriceFit, Study
from nlpricing.report.trust import Trust, further_doubts, judge
from nlpricing.samples.labels import find_label, tidy_label
from nlpricing.samples.sample import Sample

Progress = Callable[[str], None]
"""Is told of each stage as it begins."""


@dataclass(frozen=True)
class Findings:
    """`trust` has every group, skipped ones too; `tests` is empty with two regimes."""

    study: Study
    buyers: Buyers
    fit: Fit
    price_note: str
    proposal: Schedule | None
    baseline: Hashable
    diagnostics: tuple[Diagnostic, ...]
    tests: Mapping[Hashable, Test]
    joint_test: Test | None
    trust: Mapping[Hashable, Trust]

    @property
    def analysis(self) -> Analysis:
        return analysis_of(self.fit)

    def sample(self, group: Hashable, regime: Hashable) -> Sample:
        """Return an estimated group's rows in a regime, weighted as the estimator saw them."""
        analysis = self.analysis
        return analysis.sample(analysis.group_index(group), analysis.regime_index(regime))

    def curves(self, group: Hashable, solution: Solution | None = None) -> GroupCurves:
        """Return a group's curves in the estimate, or in another solution."""
        analysis = self.analysis
        return GroupCurves(analysis, solution or analysis.point, analysis.group_index(group))

    @property
    def usable(self) -> list[Hashable]:
        """The estimated groups whose data do not contradict the model."""
        return [group for group in self.fit.groups if self.trust[group].verdict != "contradicted"]

    @property
    def predictable(self) -> list[Hashable]:
        """The usable groups in which the estimates also reproduce the baseline's purchases."""
        failed = [item.group for item in self.diagnostics if item.code == NOT_REPRODUCED]
        return [group for group in self.usable if group not in failed]


def silent(stage: str) -> None:
    """Show no progress."""


def carry_out(study: Study, progress: Progress = silent) -> Findings:
    """Return all that the data say. The quick checks come before the table is read."""
    _check(study)
    progress("Reading the files")
    prices: Mapping[Hashable, Schedule] | PriceModel
    with model_warnings("file_warning") as remarks:
        proposal = None if study.tariff is None else read_tariff(study.tariff)
        if isinstance(study.prices, Path):
            prices = read_tariffs(study.prices)
            note = f"The schedules are those of {study.prices.name}."
        buyers = read_buyers(study.source)
    if isinstance(study.prices, PriceFit):
        prices, note = choose_price_model(study.prices, study.source, buyers.table)

    progress(f"Estimating from {len(buyers.table):,} rows with {study.draws:,} bootstrap draws")
    fit = _estimate(study, buyers, prices)
    baseline = fit.regimes[
        -1 if study.baseline is None else find_label(study.baseline, fit.regimes, "baseline regime")
    ]
    if isinstance(study.prices, Path):
        remarks += check_bills(buyers.table, study.source.columns, fit.schedules)
    tests, joint = {}, None
    if len(fit.regimes) > 2:
        progress("Testing the specification")
        joint = fit.specification_test()
        for number, group in enumerate(fit.groups, start=1):
            progress(f"Testing the specification in group {number} of {len(fit.groups)}")
            tests[group] = fit.specification_test(group=group) if len(fit.groups) > 1 else joint

    doubts = further_doubts(fit, tests, baseline, study.level if study.draws else None)
    found = sorted([*remarks, *fit.diagnostics, *doubts], key=lambda d: LEVELS.index(d.level))
    trust = {group: judge(group, found, bool(tests)) for group in analysis_of(fit).panel.groups}
    return Findings(study, buyers, fit, note, proposal, baseline, tuple(found), tests, joint, trust)


def _check(study: Study) -> None:
    check_draws(study.draws, study.seed)
    check_level(study.level)
    if 0 < study.draws < (least := round(2 / (1 - study.level)) - 1):
        raise SettingsError(
            f"Bands at a level of {study.level:g} need at least {least:,} draws. Raise `draws`, or "
            f"set it to 0 for no bands."
        )
    columns = study.source.columns
    if isinstance(study.prices, PriceFit) and columns.payment is None:
        raise SettingsError(
            "Say what buyers paid: `prices` takes a file of tariffs, or `payment` names the "
            "column of bills to which schedules are fitted."
        )
    if study.at is not None and columns.covariate is None:
        raise SettingsError("`at` is a value of the covariate. Name its column with `covariate`.")


def _estimate(
    study: Study, buyers: Buyers, prices: Mapping[Hashable, Schedule] | PriceModel
) -> Fit:
    regimes = study.source.regimes
    with warnings.catch_warnings():
        # Each of these is also in `fit.diagnostics`.
        warnings.simplefilter("ignore", ModelWarning)
        fit = estimate(
            buyers.table,
            **vars(study.source.columns),
            regimes=None if regimes is None else [tidy_label(label) for label in regimes],
            prices=prices,
            tau=study.tau,
            method=study.method,
            draws=study.draws,
            seed=study.seed,
        )
        return fit if study.at is None else fit.at(study.at)
