"""Synthetic water bills under two block tariffs, with the true effect of a proposal."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

import nlpricing as nlp

TARIFFS = {
    2023: nlp.Blocks([15], [1.8, 2.6], 8),
    2024: nlp.Blocks([10, 25], [1.6, 3.0, 3.8], 6),
}
PROPOSAL = nlp.Blocks([12, 22], [1.7, 2.8, 3.6], 5)


def bought(tariff, scores):
    """Each buyer wants 26 exp(z / 3) - 3 p units at a price of p."""
    wanted = [26 * np.exp(scores / 3) - 3 * rate for rate in tariff.rates]
    q = wanted[-1]
    for limit, below in zip(tariff.limits[::-1], wanted[-2::-1], strict=True):
        q = np.minimum(below, np.maximum(q, limit))
    return q


SCORES = np.random.default_rng(0).permutation(ndtri((np.arange(2000) + 0.5) / 2000))
CLEAN = pd.concat(
    [pd.DataFrame({"year": year, "q": bought(t, SCORES).round(2)}) for year, t in TARIFFS.items()],
    ignore_index=True,
)


def true_effect(proposal=PROPOSAL, baseline=TARIFFS[2024]):
    """Return the mean changes in quantity, revenue and surplus."""
    q, before = bought(proposal, SCORES), bought(baseline, SCORES)
    paid = proposal.payment(q) - baseline.payment(before)
    worth = (q - before) * (26 * np.exp(SCORES / 3) - (q + before) / 2) / 3
    return np.mean([q - before, paid, worth - paid], axis=1)
