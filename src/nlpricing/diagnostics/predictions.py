"""Doubts about a prediction: can these estimates say what another tariff would do?"""

from collections.abc import Iterator, Sequence

import numpy as np

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.text import number
from nlpricing.estimators.analysis import Analysis
from nlpricing.policy.counterfactual import Baseline, Proposal

NOT_REPRODUCED = "purchases_not_reproduced"
OUTSIDE_MATTERS = 0.02


def check_proposal(
    analysis: Analysis, proposal: Proposal, regime: int, found: Sequence[Diagnostic]
) -> Iterator[Diagnostic]:
    """Yield the doubts about a counterfactual, given what was `found` about the fit."""
    contradicted = {finding.group for finding in found if finding.level == "contradiction"}
    for group, schedule in proposal.items():
        label, baseline = (
            analysis.panel.groups[group],
            Baseline(analysis, analysis.point, group, regime),
        )
        buyers, after = baseline.population, baseline.choose(schedule)
        if (share := buyers.mean(buyers.leaves_range(baseline.before, after))[0]) > OUTSIDE_MATTERS:
            message = (
                f"The new schedule pushes {share:.0%} of buyers outside the identified range of "
                f"quantities. They are held at its end, so their response is understated."
            )
            yield Diagnostic("outside_identified_range", "warning", message, label)
        if label in contradicted:
            message = "The data contradict the model, so this counterfactual cannot be trusted."
            yield Diagnostic("contradicted_counterfactual", "contradiction", message, label)
        else:
            yield from check_purchases(analysis, group, regime)


def check_purchases(analysis: Analysis, group: int, baseline: int) -> list[Diagnostic]:
    """Compare each rank's global optimum with its purchase. Estimation uses only local optima.

    The baseline must be matched buyer by buyer, and every regime in the mean, which a tail of a
    few buyers can drive.
    """
    point, panel = analysis.point, analysis.panel
    for regime in sorted(range(len(panel.regimes)), key=lambda regime: regime != baseline):
        buyers, sample = point.population(group, regime), analysis.sample(group, regime)
        predicted = buyers.choose(point.schedules[group][regime]).quantity[0]
        observed = sample.quantile(buyers.ranks)
        # A miss is by half or more; near zero, by half the median.
        allowed = np.maximum(np.minimum(predicted, observed), np.median(observed)) / 2
        share = buyers.mean(np.abs(predicted - observed) > allowed)
        means = buyers.mean(predicted), buyers.mean(observed)
        noise = np.sqrt(buyers.mean((observed - means[1]) ** 2) / sample.size)
        if regime == baseline and share > 0.1:
            miss = f"{share:.0%} of them would take a quantity far from the one observed"
        elif abs(means[0] - means[1]) > 0.1 * means[1] + 3 * noise:
            miss = "they would take {} on average, not {}".format(*map(number, map(float, means)))
        else:
            continue
        message = (
            f"If buyers with the estimated tastes chose freely in regime "
            f"{panel.regimes[regime]!r}, {miss}. Such estimates cannot predict the effect of "
            f"another tariff."
        )
        return [Diagnostic(NOT_REPRODUCED, "warning", message, panel.groups[group])]
    return []
