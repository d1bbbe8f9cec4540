"""The fitted model as a user sees it."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from inspect import signature
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nlpricing.common.arrays import Array
from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.errors import ModelWarning, NotIdentifiedError, SettingsError
from nlpricing.common.naming import bad_argument
from nlpricing.common.text import number
from nlpricing.diagnostics.review import Review
from nlpricing.diagnostics.verdict import Verdict, worst
from nlpricing.display import summary, tables
from nlpricing.estimators.arguments import (
    as_points,
    check_level,
)
from nlpricing.estimators.auto import analyse
from nlpricing.estimators.model_error import IntervalKind, check_interval
from nlpricing.estimators.request import Request
from nlpricing.fit_tariffs import Label, TariffMethods
from nlpricing.inference.curves import GroupCurves, curve_band, curve_estimate
from nlpricing.inference.hypotheses import Test, specification_tests
from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import find_label, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVES = (
    "type_quantile",
    "type_cdf",
    "type_density",
    "utility",
    "marginal_utility",
    "elasticity",
    "marginal_price",
    "shock_density",
)


class Fit(TariffMethods):
    """What `estimate` returns. Outside the identified range a curve is NaN.

    Attributes:
        method: The estimator that ran, or "assumed" if every group's elasticity was given.
        noise: sigma, the spread of log purchases around the plan; 0 in the exact model. With
            groups it is their mean, and `tuning` has each one's. It is NaN if none was estimated.
        regimes: The regimes' labels, the reference last.
        groups: The labels of the groups that were not skipped; `(None,)` without groups.
        tau: The marginal utility of money in each regime.
        schedules: Each regime's schedule, as given or as fitted; by group first, if given so.
    """

    def __init__(self, request: Request) -> None:
        self._analysis = analysis = analyse(request)
        self._review, point, panel = Review(analysis), analysis.point, analysis.panel
        self.method = analysis.request.method
        self.regimes = panel.regimes
        self.groups = tuple(x for g, x in enumerate(panel.groups) if g not in analysis.skipped)
        self.tau = dict(zip(self.regimes, point.tau[0].tolist(), strict=True))
        each = [dict(zip(self.regimes, own, strict=True)) for own in analysis.tariffs]
        common = all(own is analysis.tariffs[0] for own in analysis.tariffs)
        self.schedules: dict[Hashable, Any]
        self.schedules = each[0] if common else dict(zip(panel.groups, each, strict=True))
        noises = [analysis.estimators[group].tuning.get("noise", 0.0) for group in analysis.markets]
        self.noise = float(np.mean(noises)) if noises else np.nan
        self._draws = analysis.draws

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Every finding about the data and the fit that needs no refit, gravest first."""
        return self._review.diagnostics

    def _warned(self) -> Self:
        for finding in self.diagnostics:
            if finding.level != "note":
                warnings.warn(str(finding), ModelWarning, stacklevel=3)
        return self

    def type_quantile(self, ranks: ArrayLike, *, group: Label = None) -> Array:
        """Return the type at each rank in [0, 1]. The lowest type is zero."""
        return self._estimate("type_quantile", ranks, group)

    def type_cdf(self, types: ArrayLike, *, group: Label = None, add_shock: bool = False) -> Array:
        """Return the share of buyers at or below each type.

        With estimated prices a type is taste net of the price shock; `add_shock` gives taste alone.
        """
        return self._estimate("type_cdf", types, group, add_shock=add_shock)

    def type_density(self, types: ArrayLike, *, group: Label = None) -> Array:
        """Return the density of types."""
        return self._estimate("type_density", types, group)

    def utility(self, q: ArrayLike, *, group: Label = None) -> Array:
        """Return u(q), which is zero at the bottom of the support."""
        return self._estimate("utility", q, group)

    def marginal_utility(self, q: ArrayLike, *, group: Label = None) -> Array:
        """Return u'(q): what the lowest type would pay for one more unit."""
        return self._estimate("marginal_utility", q, group)

    def elasticity(
        self,
        q: ArrayLike,
        *,
        kind: str = "level",
        regime: Label = None,
        target: Schedule | None = None,
        group: Label = None,
    ) -> Array:
        """Return the elasticity of the buyer at q to a change in a regime's schedule.

        "level" scales the schedule. "curvature" raises it to a power, so it depends on the unit
        of the currency. "target" is with respect to s in s P + (1 - s) `target`.
        """
        return self._estimate("elasticity", q, group, kind=kind, regime=regime, target=target)

    def shock_density(self, shocks: ArrayLike) -> Array:
        """Return the density of the shock to the unit price. Needs estimated prices."""
        return self._estimate("shock_density", shocks, None)

    def support(self, *, group: Label = None) -> tuple[float, float]:
        """Return the identified range of quantities."""
        return self._analysis.support(group)

    def band(
        self,
        curve: str,
        x: ArrayLike,
        *,
        level: float = 0.9,
        uniform: bool = False,
        group: Label = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return x, estimate, lower and upper: pointwise, or `uniform` over all of x.

        `curve` is the name of a curve's method, or "marginal_price". `options` go to that method.
        """
        check_level(level)
        if curve not in CURVES:
            raise bad_argument("curve", f"must be one of {listing(CURVES)}, not {curve!r}.")
        if unknown := set(options) - set([*signature(getattr(GroupCurves, curve)).parameters][2:]):
            raise SettingsError(f"The curve {curve} has no option {listing(sorted(unknown))}.")
        x = as_points(x).ravel()
        interval = curve_band(self._analysis, curve, x, level, uniform, group, **options)
        return pd.DataFrame(np.column_stack([x, *interval]), columns=["x", *interval._fields])

    def specification_test(
        self, *, group: Label = None, draws: int | None = None, seed: int | None = None
    ) -> Test:
        """Test whether one utility and one distribution of types explain three or more regimes.

        The test covers all estimated groups at once, or one. It takes 499 draws of its own,
        or as many as the fit has if that is more.
        """
        analysis = self._analysis
        draws = self._review.test_draws if draws is None else draws
        seed = analysis.request.seed if seed is None else seed
        return specification_tests(analysis, analysis.group_indices(group), draws, seed)[0]

    def validate(
        self, level: float = 0.9, *, group: Label = None, interval: IntervalKind = "confidence"
    ) -> pd.DataFrame:
        """Leave out each regime in turn, refit, and predict its change in mean quantity.

        Over 50 regimes are left out in five folds, and the change is from the other folds' mean.
        Otherwise it is from the reference regime, or for the reference from the regime before it,
        at that regime's mix of shifters. `actual` is the change in the data, `estimate` the
        prediction within `lower` and `upper`, and `z` the miss in standard errors of both.
        `interval` is as in `counterfactual`; the verdict reads the "prediction" interval.

        The table's `attrs` give, by regime, the one that it is `compared_with`, the
        `actual_std_error`, and a `note`. The note, which is also a warning, says why a regime is
        no test of the fit, as when too few remain.
        """
        check_level(level)
        check_interval(interval)
        results = self._review.held_out(self._analysis.group_indices(group), interval)
        for note in dict.fromkeys(each.note for each in results if each.note):
            warnings.warn(f"Not every regime is validated. {note}", ModelWarning, stacklevel=2)
        table = tables.validation(self._analysis, results, level)
        details = {name: table.pop(name).to_dict() for name in table.columns[5:]}
        table.attrs = details
        return table

    def verdict(self, group: Label = None) -> Verdict:
        """Say how far a group's predictions can be trusted, as the report does.

        The result has a `label`, which is "consistent", "assumed", "doubtful", "contradicted" or
        "skipped", and the `reasons` for it. With no group named, it is the worst of the groups'.
        """
        analysis, labels = self._analysis, self.groups
        if group is not None:
            groups = analysis.panel.groups
            # This raises the right error for a fit without groups.
            index = (
                analysis.billed_groups(group, -1)[0]
                if groups == (None,)
                else find_label(group, groups, "group")
            )
            labels = (groups[index],)
        regime = analysis.regime_index(None)
        return worst({label: self._review.verdict(label, regime) for label in labels})

    def at(self, value: float) -> Self:
        """Return the fit at a value of the covariate. `estimate` returns it at the median."""
        covariate = self._analysis.covariate
        if covariate is None:
            raise SettingsError("This fit has no covariate. Pass covariate= to estimate.")
        if as_points(value).ndim or not covariate.low <= float(value) <= covariate.high:
            raise NotIdentifiedError(
                f"The covariate runs from {number(covariate.low)} to {number(covariate.high)}. "
                f"Give one value in that range, not {value!r}."
            )
        return type(self)(replace(self._analysis.request, at=float(value)))._warned()

    @property
    def first_step(self) -> pd.DataFrame:
        """The fitted schedules' coefficients, standard errors and Cragg-Donald statistics."""
        return tables.first_step(self._analysis)

    @property
    def tuning(self) -> pd.DataFrame:
        """What the estimator chose from the data, for each group."""
        return tables.tuning(self._analysis)

    def summary(self) -> str:
        """Return the diagnostics and then the estimates, as text."""
        return summary.as_text(self._analysis, self._draws, self.diagnostics)

    def plot(self, *, level: float = 0.9) -> "Figure":
        """Draw each group's marginal utility, type quantile and elasticity, with any bands."""
        from nlpricing.display.plot import plot_curves  # matplotlib is slow to import

        check_level(level)
        self._analysis.group_indices(None)  # It raises if nothing was estimated.
        return plot_curves(self._analysis, self._draws, self.diagnostics, level)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return summary.as_html(self._analysis, self._draws, self.diagnostics)

    def _estimate(self, curve: str, x: ArrayLike, group: Label, **options: Any) -> Array:
        return curve_estimate(self._analysis, curve, as_points(x), group, **options)
