"""Every claim that is tested, each in one record with the rule that was fixed for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from nlpricing.replication.claims import asymptotics, inference, iterations, operator, penalty
from nlpricing.replication.claims.rules import Check


@dataclass(frozen=True, kw_only=True)
class Claim:
    claim: str
    place: str
    rule: str
    exhibit: str
    """Keys of the tables and figures that show the evidence, with spaces between."""
    studies: tuple[str, ...] = ()
    checks: Callable[..., Iterable[Check]]
    """Applies the rule, given the `Results` and the name of each of `studies`."""
    span: float = 1
    """The least ratio of the largest n to the smallest on which it can be judged."""


_DENSITIES = (
    "The theory assumes densities that stay away from zero. The curved design has them, and the "
    "paper's own Design 1 does not."
)

CLAIMS = {
    "bias": Claim(
        claim="The bias falls exponentially in the number of iterations N, uniformly over ranks.",
        place="Lemma 4.1",
        rule=(
            "On the true distributions, the largest bias shrinks in each iteration at least as "
            "fast as the lemma's bound, on ranks up to 99% and on all ranks. In Design 1 rank one "
            "is a fixed point that repels. Our curved design, with uniform types and a marginal "
            "utility that falls exponentially, has none."
        ),
        exhibit="bias_and_variance",
        checks=iterations.bias,
    ),
    "variance": Claim(
        claim="The variance grows at most polynomially in N, uniformly over ranks.",
        place="Lemma 4.2",
        rule="The largest standard deviation grows no faster than N + 1, as the lemma has it.",
        exhibit="bias_and_variance",
        studies=("claim_iterations",),
        checks=iterations.variance,
    ),
    "rate": Claim(
        claim="The iterative estimator converges at nearly the rate root n, on ranks 1% to 99%.",
        place="Lemma 4.4",
        rule=(
            "Over two decades of n or more, the mean largest error falls at least as fast as the "
            "lemma's rate, which is root n but for logarithms. The lemma is printed for all ranks, "
            "where it stands or falls with the claim on the bias."
        ),
        exhibit="convergence",
        studies=("claim_rate",),
        checks=asymptotics.rate,
        span=100,
    ),
    "normality": Claim(
        claim="The error of the iterative estimator is asymptotically normal.",
        place="Theorem 4.1 and Lemma 4.4",
        rule=(
            "At the largest n, the error of the type quantile has the mean, skewness and kurtosis "
            f"of a centred normal law, at ranks 10%, 50% and 90%. {_DENSITIES}"
        ),
        exhibit="normality",
        studies=("claim_rate",),
        checks=asymptotics.normality,
    ),
    "tau": Claim(
        claim="The estimate of tau converges at the rate root n.",
        place="Section 3",
        rule=(
            "Where the error of tau is not zero by construction, its mean falls at least as fast "
            "as root n, over two decades of n or more."
        ),
        exhibit="convergence",
        studies=("claim_tau",),
        checks=asymptotics.tau,
        span=100,
    ),
    "bootstrap": Claim(
        claim="The bootstrap is asymptotically valid.",
        place="Section 5",
        rule=(
            "At the largest n, the intervals of both curves reach their level at seven ranks. "
            f"{_DENSITIES}"
        ),
        exhibit="bootstrap_coverage",
        studies=("claim_bootstrap",),
        checks=inference.validity,
    ),
    "conservative": Claim(
        claim="The bootstrap's intervals are slightly conservative.",
        place="Section 8",
        rule="For each curve and each n, the mean coverage over seven ranks exceeds the level.",
        exhibit="bootstrap_coverage coverage",
        studies=("claim_bootstrap", "coverage"),
        checks=inference.conservative,
    ),
    "tikhonov": Claim(
        claim="The Tikhonov estimator has a smaller error than the iteration.",
        place="Section 8, Table 2",
        rule=(
            "Its mean largest error is smaller at each n, both with the constant c of our table "
            "and with the c that is best for all n."
        ),
        exhibit="tikhonov_penalty",
        studies=("claim_penalty",),
        checks=penalty.ranking,
    ),
    "compact": Claim(
        claim="The operator T is compact.",
        place="Lemma B.3",
        rule=(
            "The number of large singular values settles as the grid grows: its slope is nearer "
            "to zero than to one."
        ),
        exhibit="singular_values",
        checks=operator.compactness,
    ),
    "ill_posed": Claim(
        claim="The operator T has no bounded inverse.",
        place="Appendix B",
        rule="The smallest singular value keeps falling as the grid grows.",
        exhibit="singular_values",
        checks=operator.unbounded_inverse,
    ),
    "dominance": Claim(
        claim="Stochastic dominance can be tested.",
        place="Section 4",
        rule=(
            "Our test at 5% keeps its size at each n, and has a power of 80% at the largest, both "
            "when the distributions cross and when they are close."
        ),
        exhibit="dominance",
        studies=("claim_dominance",),
        checks=inference.dominance,
    ),
}
STUDIES = tuple(sorted({study for claim in CLAIMS.values() for study in claim.studies}))
