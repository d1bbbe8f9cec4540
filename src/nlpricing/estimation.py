"""The way in: `estimate`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from nlpricing.common.settings import Settings
from nlpricing.estimators.arguments import as_list
from nlpricing.fit import Fit
from nlpricing.model.schedule import Schedule
from nlpricing.prepare import prepare
from nlpricing.prices.models import PriceModel
from nlpricing.samples.split import Columns


def estimate(
    data: pd.DataFrame,
    *,
    quantity: Hashable,
    regime: Hashable | None = None,
    prices: Mapping[Any, Any] | PriceModel | Schedule,
    payment: Hashable | None = None,
    group: Hashable | None = None,
    weight: Hashable | None = None,
    instrument: Hashable | None = None,
    covariate: Hashable | None = None,
    regimes: Sequence[Hashable] | None = None,
    tau: float | str | Mapping[Any, float] = 1.0,
    method: str = "auto",
    draws: int = 0,
    seed: int = 0,
    settings: Settings | None = None,
    buyer: Hashable | None = None,
    shifters: Sequence[Hashable] = (),
    top_code: float | None = None,
    missing: Sequence[float] = (),
    role: str = "buyer",
    cap: float | None = None,
    deflator: Mapping[Any, float] | None = None,
    proposals: Sequence[Schedule] = (),
    as_labels: Sequence[Hashable] = (),
    as_numbers: Sequence[Hashable] = (),
    elasticity: float | Sequence[float] | Mapping[Any, float | Sequence[float]] | None = None,
) -> Fit:
    """Estimate utility and the distribution of types from purchases under several schedules.

    The estimates rest on three assumptions. Tastes are distributed alike in every regime, apart
    from the shifters, so that only prices differ. Buyers differ in one number, their type. And
    each plans the quantity that is best under the schedule, with no effect of income. The
    likelihood lets the purchase miss that plan, and the buyer see the schedule dimly; the other
    estimators take both as exact. Read `Fit.validate` and `Fit.verdict` to see how well your data
    bear this out.

    Args:
        data: One row per buyer or bill, as a pandas, polars or pyarrow table.
        quantity: The column with the quantity bought.
        regime: The column that says which schedule a row faced. Under an assumed `elasticity` it
            may be left out, and `prices` is then today's tariff, or each group's.
        prices: A schedule for each regime, or a price model to fit to `payment`. With groups,
            each group's label may map to schedules of its own. Under one demand, a schedule may
            differ from row to row: see `By` and `Scaled`.
        payment: The column with the whole bill. Used only with a price model.
        group: A column of discrete groups, each with its own utility and types.
        weight: A column of sampling weights, on any scale.
        instrument: A column that shifts demand and not prices. Groups are instruments already.
        covariate: A continuous column to condition on; see `Fit.at`.
        regimes: The regimes to use, the reference last. By default the keys of `prices`, or all
            regimes in sorted order.
        tau: The marginal utility of money relative to the reference regime: one number for the
            others, a number for each, "boundary" or "crossing".
        method: "auto" takes the "likelihood" for flat and block tariffs, and the "sieve" for
            smooth or estimated ones. The paper's own are "iterative" and "tikhonov".
        draws: The number of draws, which bands and intervals need. 499 is usual.
        seed: The seed of the draws.
        settings: Tuning; see `Settings`.
        buyer: A column of accounts. Bands and tests then allow for one buyer's rows being alike,
            and the likelihood for accounts that come and go.
        shifters: Columns of labels or numbers, such as season and rain, that move all types alike.
        top_code: The quantity at which the file cuts off larger ones.
        missing: Quantities, such as 9999, that stand for a missing value. Their rows are left out.
        role: "buyer", or "seller" if the schedules are pay, as on a piece rate.
        cap: The most that anyone can take. Unlike at a `top_code`, the quantity there is real.
        deflator: Each regime's price level, such as a consumer price index. Results, proposals
            and `Fit.schedules` are then in the reference regime's money. By default they are the
            levels that `read_tariffs` found beside the tariffs, if any.
        proposals: Tariffs to be evaluated later that depend on a column which `prices` do not,
            such as new seasonal rates. The fit then learns how that column moves demand.
        as_labels: The shifters to read as labels, each with a level of demand of its own. By
            default those are text, a short run of whole numbers such as months, and whole numbers
            under a name such as "zip" or "region_id". `Fit.summary` says how each was read.
        as_numbers: The shifters to read as numbers, in which demand is linear.
        elasticity: A response to assume in place of an estimate, which then needs only one
            regime. It is the percent change in mean quantity when all of the baseline's rates rise
            by 1%. Give a number, or a 90% range such as (-0.4, -0.1), or either for each of some
            groups; the other groups are estimated. Zero bills the same quantities anew.

    Raises:
        DataError, SettingsError, NotIdentifiedError: The message names the cause and the mend.

    These synthetic homes buy about 4 units less for each dollar on the price:

    >>> import numpy as np
    >>> import nlpricing as nlp
    >>> price = np.repeat([1, 2, 3], 2000)
    >>> m3 = np.random.default_rng(0).normal(40, 5, 6000) - 4 * price
    >>> bills = pd.DataFrame({"town": price, "m3": m3})
    >>> tariffs = {rate: nlp.Blocks([], [rate]) for rate in (1, 2, 3)}
    >>> fit = nlp.estimate(bills, quantity="m3", regime="town", prices=tariffs, draws=99)
    >>> fit.method, fit.verdict().label
    ('likelihood', 'consistent')
    >>> change = fit.counterfactual(nlp.Blocks([], [2.5]), baseline=3)
    >>> round(change.estimate["quantity"].item())
    2
    """
    roles = quantity, regime, payment, group, weight, instrument, covariate, buyer
    columns = Columns(*roles, as_list(shifters), as_list(as_labels), as_list(as_numbers))
    request = prepare(
        data,
        columns,
        prices,
        regimes=regimes,
        tau=tau,
        method=method,
        draws=draws,
        seed=seed,
        settings=settings,
        top_code=top_code,
        missing=missing,
        role=role,
        cap=cap,
        deflator=deflator,
        proposals=[proposals] if isinstance(proposals, Mapping) else as_list(proposals),
        elasticity=elasticity,
    )
    return Fit(request)._warned()
