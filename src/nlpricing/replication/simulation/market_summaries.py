"""Summarise a study on random markets. Markets are independent, and samples of one are not."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from nlpricing.replication.simulation.random_markets import AWKWARD, BROKEN, SOUND, random_market
from nlpricing.replication.simulation.records import KEYS, read_cell
from nlpricing.replication.simulation.study import Study
from nlpricing.replication.simulation.summaries import (
    COLUMNS,
    Figure,
    mean,
    median,
    quantile,
    ratio_of_means,
    root_mean_square,
)

Figures = Iterator[tuple[str, str, str, Figure]]
"""Target, group, statistic and figure."""
_QUANTILES = {"lowest_tenth": 0.1, "median": 0.5, "highest_tenth": 0.9}
POOLS = {"sound": SOUND, "broken": BROKEN, "awkward": AWKWARD}
NOISE_BANDS = {"noise_to_10": 0.1, "noise_to_20": 0.2, "noise_to_30": 0.3}
"""The pools of noisy markets, each with the most noise that it holds."""


def market_runs(study: Study, path: Path | str, n: int) -> pd.DataFrame:
    """Return all replications at one size, indexed by kind, market and sample."""
    runs = pd.concat([read_cell(path, kind, n) for kind in study.designs])
    market, sample = divmod(runs["index"], study.samples)
    keys = [runs["design"], market, sample]
    return runs.set_axis(pd.MultiIndex.from_arrays(keys, names=["kind", "market", "sample"]))


def summarise_markets(study: Study, path: Path | str) -> pd.DataFrame:
    """Return one row per figure, for each kind of market and for each pool of them.

    The first estimator that is listed is the one against which the others are measured.
    """
    names = list(dict.fromkeys(r.name for recipes in study.designs.values() for r in recipes))
    rows = []
    for n in study.sizes:
        runs = market_runs(study, path, n)
        for pool, members in _pools(runs, study):
            first = _scores(members[members["estimator"] == names[0]])
            for name in names:
                if (own := members[members["estimator"] == name]).empty:
                    continue
                scores = _scores(own)
                figures = list(_figures(scores, study))
                figures += _against(scores, first) if name != names[0] else []
                counts = (len(own), len(own) - len(scores))
                for *what, figure in figures or [("all", "", "failed", (np.nan, np.nan))]:
                    rows.append((pool, name, n, *what, *figure, *counts))
    return pd.DataFrame(rows, columns=[*COLUMNS, "replications", "failed"])


def _pools(runs: pd.DataFrame, study: Study) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each kind, the sound, broken and awkward markets, and the sound ones by each trait."""
    yield from ((str(kind), members) for kind, members in runs.groupby("kind", sort=False))
    yield from ((pool, runs[runs["design"].isin(kinds)]) for pool, kinds in POOLS.items())
    sound = runs["design"].isin(SOUND)
    if study.task != "predictions" or study.samples > 1:
        return  # These studies have too few markets to divide.
    markets = runs[sound].index.droplevel("sample")
    traits = {
        (kind, number): _traits(kind, number, study.seed) for kind, number in markets.unique()
    }
    for labels in zip(*(traits[market] for market in markets), strict=True):
        pools = runs[sound].groupby(np.array(labels))
        yield from ((str(trait), members) for trait, members in pools if trait)


def _traits(kind: str, number: int, seed: int) -> tuple[str, ...]:
    """Return a market's pool in each division of the sound ones, or "" where it is in none."""
    market = random_market(kind, number, seed)
    noise, utility = market.buyers.noise.size, market.buyers.utility
    band = next(name for name, most in NOISE_BANDS.items() if noise <= most) if noise else ""
    parametric = market.type_law == "log-normal" and utility != "linear" and kind != "zeros"
    return band, utility, market.type_law, market.tariff_shape, "parametric" * parametric


def _scores(runs: pd.DataFrame) -> pd.DataFrame:
    done = runs[runs["failure"] == ""]
    return done.drop(columns=list(KEYS)).dropna(axis=1, how="all").astype(float)


def _by_market(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.groupby(["kind", "market"]).mean()


def _figures(scores: pd.DataFrame, study: Study) -> Figures:
    averages, squares = _by_market(scores), _by_market(scores**2)
    for name, values in scores.items():
        target, _, where = str(name).partition("@")
        means = averages[name].dropna().to_numpy()
        if target.endswith("_error"):
            target, errors = target.removesuffix("_error"), np.sqrt(squares[name].dropna())
            yield target, where, "bias", mean(means)
            yield target, where, "rmse", root_mean_square(errors.to_numpy())
            yield target, where, "median_error", median(errors.to_numpy())
            if study.samples > 1:
                widths = averages[str(name).replace("_error", "_width")].dropna()
                for statistic, figure in _calibration(values, widths, errors, study):
                    yield target, where, statistic, figure
        elif target.endswith("_prediction_covered"):
            yield (
                target.removesuffix("_prediction_covered"),
                where,
                "prediction_coverage",
                mean(means),
            )
        elif target.endswith("_prediction_width"):
            yield target.removesuffix("_prediction_width"), where, "prediction_width", median(means)
        elif target.endswith("_covered"):
            yield target.removesuffix("_covered"), where, "coverage", mean(means)
        elif target.endswith("_width"):
            yield target.removesuffix("_width"), where, "median_width", median(means)
        else:
            yield target, where, "mean", mean(means)
            if not values.dropna().isin([0, 1]).all():
                for statistic, share in _QUANTILES.items():
                    yield target, where, statistic, quantile(means, share)
                yield target, where, "highest", (means.max(), np.nan)


def _calibration(
    values: pd.Series, widths: pd.Series, errors: pd.Series, study: Study
) -> Iterator[tuple[str, Figure]]:
    """Set each market's mean width against 2 z times its root mean squared error."""
    ratios = widths / (2 * special.ndtri((1 + study.level) / 2) * errors)
    yield "width_ratio", mean(ratios.to_numpy())
    yield "median_width_ratio", median(ratios.to_numpy())
    samples = values.dropna().groupby(["kind", "market"])
    error, its_error = root_mean_square(samples.get_group(ratios.idxmax()).to_numpy())
    yield "max_width_ratio", (ratios.max(), ratios.max() * its_error / error)
    # A few samples measure each error roughly, so even exact intervals have a worst market. This
    # is the median of its ratio, when errors are normal.
    squares = special.chdtri(study.samples, 0.5 ** (1 / len(ratios)))
    yield "max_width_ratio_by_chance", (np.sqrt(study.samples / squares), np.nan)
    bias, its_error = mean(samples.get_group(samples.mean().abs().idxmax()).to_numpy())
    yield "max_bias", (abs(bias), its_error)


def _against(scores: pd.DataFrame, first: pd.DataFrame) -> Figures:
    """Compare errors on the samples where both estimators succeeded."""
    for name in [name for name in scores if name.endswith("_error") and name in first]:
        pairs = pd.concat([scores[name], first[name]], axis=1, keys=["own", "first"]).dropna().abs()
        if pairs.empty:
            continue
        own, theirs = _by_market(pairs).to_numpy().T
        target = name.removesuffix("_error")
        yield target, "", "error_over_default", ratio_of_means(own, theirs, paired=True)
        yield target, "", "closer_than_default", mean((own < theirs).astype(float))
