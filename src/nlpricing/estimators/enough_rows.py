"""Skip a group whose regimes have too few rows, or too few different ones, to rank buyers."""

from collections.abc import Hashable, Sequence

from nlpricing.common.diagnostic import DiagnosticKind
from nlpricing.common.errors import DataError
from nlpricing.samples.sample import Sample

TOO_FEW_ROWS = DiagnosticKind(
    code="too_few_rows",
    topic="no_estimate",
    levels=("skipped",),
    when="A regime has fewer than `Settings.min_rows` rows, or an effective size under 5.",
    remedy="Merge small groups.",
)
NO_VARIATION = DiagnosticKind(
    code="no_variation",
    topic="no_estimate",
    levels=("skipped",),
    when=(
        "All buyers in a regime have one quantity. The likelihood stops only if that is so in "
        "every regime."
    ),
    remedy="Check the quantity column.",
)


def check_enough_rows(
    samples: Sequence[Sample], labels: Sequence[Hashable], least: int, near: str
) -> None:
    """`near` says around which value of a covariate the rows were taken, if any."""
    for label, sample in zip(labels, samples, strict=True):
        if len(sample) < least:
            raise TOO_FEW_ROWS.error(
                f"Regime {label!r} has {len(sample) or 'no'} usable rows{near}, too few to "
                f"estimate from: each regime needs at least {least}.",
                error_type=DataError,
            )
        if sample.size < 5:
            raise TOO_FEW_ROWS.error(
                f"A few rows carry nearly all the weight of regime {label!r}{near}: its "
                f"effective size is {sample.size:.1f}.",
                "Check the weights.",
                DataError,
            )


def check_quantities_vary(
    samples: Sequence[Sample], labels: Sequence[Hashable], corners: bool
) -> None:
    """With `corners`, all may buy at one price, or nobody. Other regimes then rank them."""
    alike = [sample.all_alike for sample in samples]
    if all(alike) if corners else any(alike):
        raise NO_VARIATION.error(
            f"Every buyer in regime {labels[alike.index(True)]!r} has the same quantity, so their "
            "types cannot be ranked."
        )
