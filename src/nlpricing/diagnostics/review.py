"""Every check of a fit, each run once and only when it is asked for."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

from nlpricing.common.diagnostic import Diagnostic, gravest_first
from nlpricing.common.progress import Stage, counted
from nlpricing.diagnostics import doubts
from nlpricing.diagnostics.checks import diagnose
from nlpricing.diagnostics.predictions import check_purchases
from nlpricing.diagnostics.verdict import Verdict, judge
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.model_error import IntervalKind
from nlpricing.inference.held_out import ByInterval, HeldOut
from nlpricing.inference.hypotheses import Test, specification_tests, testable
from nlpricing.inference.validation import hold_out_each, pooled


class Review:
    """The report and `Fit.verdict` both read this, so they cannot disagree."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._held_out: dict[int, list[ByInterval]] = {}
        self._doubts: dict[tuple[int, int], list[Diagnostic]] = {}

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What shows without draws or refits."""
        return diagnose(self._analysis)

    @property
    def test_draws(self) -> int:
        return max(self._analysis.request.draws, 499)

    @cached_property
    def _tests(self) -> tuple[Test | None, dict[int, Test]]:
        analysis = self._analysis
        if not analysis.markets or not testable(analysis):
            return None, {}
        return specification_tests(
            analysis, list(analysis.markets), self.test_draws, analysis.request.seed
        )

    @property
    def joint_test(self) -> Test | None:
        return self._tests[0]

    @property
    def tests(self) -> dict[int, Test]:
        """Each group's specification test; none where the regimes are too few."""
        return self._tests[1]

    def held_out(
        self, groups: Sequence[int], interval: IntervalKind = "prediction"
    ) -> list[HeldOut]:
        """Return the validation of some groups together, one result for each regime."""
        for group in set(groups) - set(self._held_out):
            self._held_out[group] = hold_out_each(self._analysis, group)
        each = [[regime[interval] for regime in self._held_out[group]] for group in groups]
        return pooled(self._analysis, groups, each)

    def findings(self, regime: int, groups: Sequence[int] | None = None) -> tuple[Diagnostic, ...]:
        """Return the diagnostics and the further doubts about some groups, gravest first."""
        found = list(self.diagnostics)
        groups = list(self._analysis.markets) if groups is None else groups
        if new := [group for group in groups if (group, regime) not in self._doubts]:
            tests = self.tests
            for group in counted(new, Stage.TESTING):
                self._doubts[group, regime] = self._examine(group, regime, tests.get(group))
        found += [doubt for group in groups for doubt in self._doubts[group, regime]]
        return gravest_first(found)

    def verdict(self, label: Hashable, regime: int, extra: Sequence[Diagnostic] = ()) -> Verdict:
        """Judge a group, skipped or not. `extra` are findings from outside the fit."""
        analysis = self._analysis
        groups = [group for group in analysis.markets if analysis.panel.groups[group] == label]
        found = [*extra, *self.findings(regime, groups)]
        return judge(
            label, found, bool(groups) and testable(analysis), analysis.can.smooths_utility
        )

    def _examine(self, group: int, regime: int, test: Test | None) -> list[Diagnostic]:
        analysis, label = self._analysis, self._analysis.panel.groups[group]
        found = [*doubts.check_elasticity(analysis, group, regime)]
        if test is not None:
            found += doubts.check_misfit(analysis, group, test)
        if not any(x.level == "contradiction" and x.group == label for x in self.diagnostics):
            found += check_purchases(analysis, group, regime)
            found += doubts.check_bands(analysis, group)
            found += doubts.check_held_out(analysis, group, self.held_out([group]))
            found += analysis.estimators[group].refit_checks(analysis.group_fit(group))
        return [replace(finding, group=label) for finding in found]
