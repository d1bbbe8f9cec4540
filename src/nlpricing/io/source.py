"""A source: which file to read, and which of its rows to take."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nlpricing.io.options import ReadOptions
from nlpricing.samples.split import Columns

MARKER_COLUMN, SYNTHETIC = "data_source", "synthetic"
"""A table says that it is synthetic in a column, which survives renaming and conversion."""


@dataclass(frozen=True, kw_only=True)
class SampleRules:
    """The paper's rules for a table of contracts. The defaults drop nothing."""

    in_every_regime: bool = False
    min_contracts: int = 0
    """The least size of a group, over all regimes."""
    outlier_fence: float | None = None
    """Interquartile ranges of log quantity, beyond the quartiles of a group in a regime."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """A table of buyers, and the rows to take from it."""

    path: Path
    columns: Columns
    reading: ReadOptions = field(default_factory=ReadOptions)
    regimes: Sequence[Hashable] | None = None
    """The regimes to use, the reference last, as named after `labels`."""
    labels: Mapping[str, Mapping[Hashable, str]] = field(default_factory=dict)
    """For "regime" and "group", a readable name for each code."""
    rules: SampleRules = field(default_factory=SampleRules)
