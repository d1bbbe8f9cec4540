"""Synthetic buyers who miss their optimum, solved by brute force and apart from the package."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

import nlpricing as nlp

SCORES = ndtri((np.arange(1000) + 0.5) / 1000)
NOISE_NODES = ndtri((np.arange(40) + 0.5) / 40)


@dataclass(frozen=True)
class NoisyMarket:
    """`worth(q, z)` is what the buyer with normal score z would pay for the q-th unit."""

    worth: object
    prices: dict
    proposal: nlp.Schedule
    noise: float = 0.0
    top: float = 200.0
    average: bool = False
    blur: float = 0.0
    side: int = 1
    shifts: dict = field(default_factory=dict)

    def plan(self, schedule, shift=0.0):
        """Return the best quantity at each of SCORES."""
        limits = np.outer(getattr(schedule, "limits", ()), [1, 1 + 1e-7]).ravel()
        q = np.unique([*np.linspace(0, 1, 1500) ** 2 * self.top, *limits])
        doubt = np.exp(self.blur * SCORES) if self.blur else np.ones(1)
        expected = schedule.payment(q[:, None] * doubt / doubt.mean()).mean(axis=1)
        middle, paid = (q[1:] + q[:-1]) / 2, np.diff(expected)
        if self.average:
            paid = np.diff(q) * (schedule.payment(middle) - schedule.payment(0.0)) / middle
        gains = self.worth(middle, SCORES[:, None] + shift) * np.diff(q) - self.side * paid
        return q[np.pad(np.cumsum(gains, axis=1), ((0, 0), (1, 0))).argmax(axis=1)]

    def sample(self, rows, seed=0, bills=1):
        rng, parts = np.random.default_rng(seed), []
        for place, (label, schedule) in enumerate(self.prices.items()):
            plan = self.plan(schedule, self.shifts.get(label, 0.0))
            q = np.interp(rng.uniform(0, 999, rows // bills), np.arange(1000), plan).repeat(bills)
            q = q * np.exp(self.noise * rng.standard_normal(len(q)) - self.noise**2 / 2)
            home = place * rows + np.arange(len(q)) // bills
            parts.append(pd.DataFrame({"q": q, "regime": label, "home": home}))
        return pd.concat(parts, ignore_index=True)

    def truth(self, schedule=None):
        """Return the mean changes from the last regime in quantity and revenue."""
        label, means = list(self.prices)[-1], []
        for each in (self.prices[label], schedule or self.proposal):
            plan = self.plan(each, self.shifts.get(label, 0.0))
            blur = np.exp(self.noise * NOISE_NODES)
            means.append([plan.mean(), each.payment(plan[:, None] * blur / blur.mean()).mean()])
        return dict(zip(["quantity", "revenue"], np.diff(means, axis=0)[0], strict=True))

    def fit(self, data, **options):
        options = {"prices": self.prices, "role": "buyer" if self.side > 0 else "seller"} | options
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nlp.ModelWarning)
            return nlp.estimate(data, quantity="q", regime="regime", **options)


def flat(*rates):
    return {label: nlp.Blocks([], [rate]) for label, rate in zip("ABCDE", rates, strict=False)}


def semi_log(q, z):
    """log q = 3.4 + z / 2 - price / 4."""
    return 4 * (3.4 + z / 2 - np.log(q))


TWO_BLOCKS = {"A": nlp.Blocks([15], [1.8, 2.6], 8), "B": nlp.Blocks([10, 25], [1.6, 3.0, 3.8], 6)}
THREE_BLOCKS = TWO_BLOCKS | {"C": nlp.Blocks([20], [2.4, 3.4], 6)}
LIFELINE = nlp.Blocks([12], [1.7, 2.4], 6)

WATER = NoisyMarket(semi_log, TWO_BLOCKS, LIFELINE, 0.15)
CONSTANT_ELASTICITY = NoisyMarket(
    lambda q, z: (q / np.exp(3.4 + z / 2)) ** (-1 / 0.7), THREE_BLOCKS, LIFELINE, 0.2
)
ZEROS = NoisyMarket(
    lambda q, z: 2.1 + 2 * z - q / 5, flat(1, 2, 3), nlp.Blocks([], [1.5]), 0.1, top=60
)
TOWNS = NoisyMarket(
    semi_log,
    dict.fromkeys(["control 1", "control 2", "treated 1"], TWO_BLOCKS["A"])
    | {"treated 2": TWO_BLOCKS["B"]},
    LIFELINE,
    0.15,
    shifts={"control 2": -0.4, "treated 1": 0.2, "treated 2": -0.2},
)
FALLING = NoisyMarket(
    semi_log,
    {"A": nlp.Blocks([15], [3.0, 2.0]), "B": nlp.Blocks([25], [3.8, 2.6])},
    nlp.Blocks([], [2.5]),
    0.15,
)
AVERAGE = NoisyMarket(semi_log, THREE_BLOCKS, LIFELINE, 0.1, average=True)
WORKERS = NoisyMarket(
    lambda q, z: -((q / np.exp(3 + z / 3)) ** 2),
    flat(0.5, 1, 2),
    nlp.Blocks([], [1.4]),
    0.15,
    top=150,
    side=-1,
)


def error_in(fit, market, outcome="quantity"):
    """Return the error in the predicted change under the proposal, as a share of the true one."""
    predicted = fit.counterfactual(market.proposal).estimate[outcome].item()
    return predicted / market.truth()[outcome] - 1


def said(fit, code):
    """Return the one finding with this code."""
    [finding] = [each for each in fit.diagnostics if each.code == code]
    return finding


def with_towns(data):
    return data.assign(town=data["regime"].str[:-2], period=data["regime"].str[-1])
