"""Estimate unknown schedules from P / Q = Psi(Q) / Q + eta, by 2SLS, GMM or least squares."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from scipy import sparse
from scipy.linalg import lapack

from nlpricing.common.arrays import Array
from nlpricing.common.errors import NotIdentifiedError, SettingsError
from nlpricing.common.naming import argument
from nlpricing.common.sharing import shared
from nlpricing.prices.forms import Fitted, Form, FunctionForm
from nlpricing.prices.models import PolynomialPrices, PriceModel
from nlpricing.prices.rows import PriceRows, Regressors, scaled_sums
from nlpricing.samples.sample import Panel, Sample

_rows_of = shared(PriceRows.of)


@shared
def _quantities(samples: Sequence[Sample]) -> Array:
    return np.sort(np.concatenate([sample.winsorised for sample in samples]))


@shared
def _regressors(rows: PriceRows, form: Form, coefficients: list[float]) -> Regressors:
    return Regressors(rows, form.regressors(rows.quantity, np.array(coefficients)))


class FirstStep:
    """All regimes' coefficients form one vector, of which `places[j]` are regime j's."""

    def __init__(self, panel: Panel, model: PriceModel) -> None:
        self.instrumented = model.method == "iv"
        self._buyers = panel.buyers
        regimes = list(zip(*panel.samples, strict=True))
        self.forms = [
            model._form(label, _quantities(samples))
            for label, samples in zip(panel.regimes, regimes, strict=True)
        ]
        self.rows = [
            _rows_of(samples, "fixed" in form.names)
            for samples, form in zip(regimes, self.forms, strict=True)
        ]
        self.joint = isinstance(model, PolynomialPrices) and model.common_intercept
        keys = [
            [name if self.joint and name == "q" else (j, k) for k, name in enumerate(form.names)]
            for j, form in enumerate(self.forms)
        ]
        index = {key: i for i, key in enumerate(dict.fromkeys(k for ks in keys for k in ks))}
        self.places = [np.array([index[key] for key in regime]) for regime in keys]
        self._count = len(index)
        self._check_order(panel)
        self.coefficients = np.zeros(self._count)
        for form, place in zip(self.forms, self.places, strict=True):
            if isinstance(form, FunctionForm):
                self.coefficients[place] = form.start
        self.coefficients = self._estimate()

    def _check_order(self, panel: Panel) -> None:
        strata = [rows.strata if self.instrumented else len(rows.weight) for rows in self.rows]
        for label, form, rows, count in zip(
            panel.regimes, self.forms, self.rows, strata, strict=True
        ):
            if (values := rows.distinct) < len(form.names) - self.joint:
                raise NotIdentifiedError(
                    f"The schedule of regime {label!r} has {len(form.names)} coefficients, but "
                    f"only {values} different quantities were bought there. Fit fewer terms."
                )
            if count < len(form.names) - self.joint or sum(strata) < self._count:
                source = "the instrument takes only" if self.instrumented else "there are only"
                raise NotIdentifiedError(
                    f"The schedule of regime {label!r} has {len(form.names)} coefficients, but "
                    f"{source} {count} {'values' if self.instrumented else 'rows'} there. Fit "
                    f"fewer terms, give {argument('group')} or {argument('instrument')}, or use "
                    f"least squares ({argument('PriceModel.method', 'ols')})."
                )

    def schedules(self, coefficients: Array) -> list[Fitted]:
        pairs = zip(self.forms, self.places, strict=True)
        return [Fitted(form, coefficients[..., place]) for form, place in pairs]

    def resampler(self, members: Sequence[Sequence[sparse.csr_array]]) -> Callable[[Array], Array]:
        """Return the coefficients as a function of multipliers, given `Multipliers.members`."""
        pools = [sparse.vstack(regime, format="csr") for regime in zip(*members, strict=True)]
        if isinstance(self.forms[0], FunctionForm):
            return lambda batch: np.hstack(
                [[self._gmm(j, pool @ draw) for draw in batch] for j, pool in enumerate(pools)]
            )
        reducer = _pooled_strata if self.instrumented else _pooled_squares
        pairs = zip(self._regressors, pools, strict=True)
        reducers = [reducer(each.rows, each.table, pool) for each, pool in pairs]
        return lambda batch: self._solve([reduce(batch) for reduce in reducers])

    def _estimate(self) -> Array:
        if isinstance(self.forms[0], FunctionForm):
            return np.hstack([self._gmm(j, np.ones(1)) for j in range(len(self.rows))])
        roots = [each.stratum_rows if self.instrumented else each.root for each in self._regressors]
        return self._solve([root[None] for root in roots])[0]

    def _solve(self, roots: Sequence[Array]) -> Array:
        """Return each draw's least squares on the few rows to which each regime was reduced."""
        # LAPACK writes the coefficients over the prices, which must have room for them.
        height = max(sum(root.shape[1] for root in roots), self._count)
        stacked, start = np.zeros((len(roots[0]), height, self._count + 1)), 0
        for root, place in zip(roots, self.places, strict=True):
            block = stacked[:, start : (start := start + root.shape[1])]
            block[..., place], block[..., -1] = root[..., :-1], root[..., -1]
        pairs = zip(stacked[..., :-1] / self._units, stacked[..., -1], strict=True)
        solved = [_checked(lapack.dgelss(*pair, 1e-15))[1][: self._count] for pair in pairs]
        return np.array(solved) / self._units

    @cached_property
    def _regressors(self) -> list[Regressors]:
        parts = zip(self.rows, self.forms, self.places, strict=True)
        return [_regressors(rows, form, self.coefficients[at].tolist()) for rows, form, at in parts]

    @cached_property
    def _units(self) -> Array:
        """The units of the regressors that give every coefficient a like size."""
        units = np.zeros(self._count) + 1e-150
        for each, place in zip(self._regressors, self.places, strict=True):
            units[place] = np.maximum(units[place], each.sizes)
        return units

    def _gmm(self, regime: int, multipliers: Array) -> Array:
        rows, form = self.rows[regime], self.forms[regime]
        weight = rows.weight * multipliers
        mass = np.maximum(np.bincount(rows.stratum, weight), 1e-300)
        unit = np.abs(rows.unit_price).mean()

        def moments(theta: Array) -> Array:
            # Q eta has no zero mean when Q is endogenous, so the residual is per unit.
            shock = rows.unit_price - form.payment(rows.quantity, theta[None])[0] / rows.quantity
            if self.instrumented:
                return np.bincount(rows.stratum, weight * shock) / np.sqrt(mass) / unit
            return np.sqrt(weight) * shock / unit

        start = self.coefficients[self.places[regime]]
        with np.errstate(all="ignore"):
            if not np.isfinite(moments(start)).all():
                raise SettingsError("The payment function is not finite at `start`. Try another.")
            result = scipy.optimize.least_squares(
                moments, start, x_scale="jac", xtol=1e-12, ftol=1e-12
            )
        if not result.success and (multipliers == 1).all():
            raise NotIdentifiedError(
                "The nonlinear price model did not converge. Try another `start` or fewer terms."
            )
        return np.asarray(result.x)

    def shocks(self, regime: int, coefficients: Array) -> Array:
        """Return eta for each of a regime's rows."""
        if coefficients is self.coefficients:
            return self._own_shocks[regime]
        return self._shocks(regime, coefficients)

    @cached_property
    def _own_shocks(self) -> list[Array]:
        return [self._shocks(regime, self.coefficients) for regime in range(len(self.rows))]

    def _shocks(self, regime: int, coefficients: Array) -> Array:
        rows = self.rows[regime]
        paid = self.schedules(coefficients)[regime].payment(rows.quantity)
        return np.where(rows.weight > 0, rows.unit_price - paid / rows.quantity, 0.0)

    @cached_property
    def standard_errors(self) -> Array:
        """Robust to heteroskedasticity and clustered by buyer, with sampling weights."""
        units, pairs = self._units, zip(self._regressors, self.places, strict=True)
        designs = [each.values / units[place] for each, place in pairs]
        bread, meat = np.zeros((2, self._count, self._count))
        by_buyer = np.zeros((self._count, self._buyers))
        for regime, (rows, design) in enumerate(zip(self.rows, designs, strict=True)):
            fitted = rows.stratum_means(design) if self.instrumented else design
            weighted = fitted * rows.weight[:, None]
            scores = weighted * self.shocks(regime, self.coefficients)[:, None]
            place = np.ix_(self.places[regime], self.places[regime])
            bread[place] += weighted.T @ fitted
            if rows.buyer is None:
                meat[place] += scores.T @ scores
            else:
                totals = [np.bincount(rows.buyer, column, self._buyers) for column in scores.T]
                by_buyer[self.places[regime]] += totals
        meat += by_buyer @ by_buyer.T
        inverse = np.linalg.pinv(bread, hermitian=True)
        return np.sqrt(np.maximum(np.diag(inverse @ meat @ inverse), 0)) / units

    @cached_property
    def strength(self) -> list[float]:
        """Cragg and Donald's statistic for each regime; NaN for least squares.

        It is the first-stage F of the least well explained combination of price terms, so terms
        that each look strong but move together cannot pass.
        """
        regimes = range(len(self.rows))
        if not self.instrumented:
            return [np.nan for _ in regimes]
        if self.joint:
            return [self._cragg_donald(list(regimes))] * len(regimes)
        return [self._cragg_donald([regime]) for regime in regimes]

    def _cragg_donald(self, regimes: list[int]) -> float:
        squares: tuple[Array, Array] | Array
        if len(regimes) == 1:
            squares, units = (
                self._regressors[regimes[0]].squares,
                self._units[self.places[regimes[0]]],
            )
        else:
            squares, units = np.zeros((2, self._count, self._count)), self._units
            for each, place in zip(self._regressors, self.places, strict=True):
                squares[:, place[:, None], place] += each.squares
        between, total = squares / (units[:, None] * units)
        total.flat[:: len(total) + 1] += 1e-14 * sum(total.diagonal().tolist())
        # Shares of variance explained; a constant, which is its own instrument, has a share of one.
        explained = _checked(lapack.dsygv(between, total, jobz="N"))[0].tolist()
        exogenous = sum(share > 1 - 1e-7 for share in explained)
        if exogenous == len(explained):
            return np.inf
        strata = sum(self.rows[regime].strata for regime in regimes)
        size = sum(self.rows[j].size for j in regimes)
        least = max(explained[0], 0)
        return float(least / (1 - least) * max(size - strata, 0) / max(strata - exogenous, 1))


def _checked(results: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return what a LAPACK routine gave. On matrices this small, scipy's wrappers cost far more."""
    if results[-1]:
        raise np.linalg.LinAlgError("The first step's regressors cannot be decomposed.")
    return results


def _pooled_strata(
    rows: PriceRows, table: Array, members: sparse.csr_array
) -> Callable[[Array], Array]:
    """Return `PriceRows.stratum_rows` as a function of the pools' multipliers."""
    mass, *sums = (rows.by_stratum(column) @ members for column in [np.ones(1), *table.T])
    return lambda batch: scaled_sums(mass @ batch.T, [each @ batch.T for each in sums])


def _pooled_squares(
    rows: PriceRows, table: Array, members: sparse.csr_array
) -> Callable[[Array], Array]:
    """Return a root of the table's weighted cross-products, as a function of the multipliers."""
    # In an orthonormal basis the cross-products are near the identity, and lose no digits.
    basis, root = np.linalg.qr(np.sqrt(rows.weight)[:, None] * table)
    products = np.stack([members.T @ (basis * column[:, None]) for column in basis.T], axis=1)
    return lambda batch: np.linalg.cholesky(np.tensordot(batch, products, 1)).mT @ root
