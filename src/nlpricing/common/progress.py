"""How far a long run has come. The code that works only counts, and whoever watches reads."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeVar

_T = TypeVar("_T")


class Stage(Enum):
    """The stages of a study in their order, each with its words."""

    READING = "Reading the files"
    PREPARING = "Preparing the rows"
    FITTING = "Fitting the model"
    SPREADS = "Finding the estimates and their spread"
    RESAMPLING = "Running the bootstrap"
    CHECKING = "Checking the estimates"
    MISFITS = "Drawing the misfits under the model"
    TESTING = "Testing the model"
    RESCALING = "Scaling the rates"
    SEARCHING = "Searching for the best tariff"
    OPTIMISM = "Measuring the search's optimism"
    FRONTIER = "Tracing the frontier of profit and surplus"
    BANDS = "Computing the curves"
    PREDICTING = "Evaluating a proposal"
    INTERVALS = "Finding a proposal's intervals"
    IMPACTS = "Finding who would pay more"
    DOUBTING = "Checking a proposal"
    SUMMARISING = "Summarising"
    FITTED = "Drawing the fit"
    SCHEDULES = "Drawing the schedules"
    CURVES = "Drawing the curves"
    WRITING = "Writing the report"


@dataclass
class Status:
    stage: Stage = Stage.READING
    counts: list[str] = field(default_factory=list)
    """One for each loop that is under way, the outermost first."""

    def __str__(self) -> str:
        counts = ", ".join(filter(None, self.counts[:]))
        return self.stage.value + f": {counts}" * bool(counts)


_status: ContextVar[Status | None] = ContextVar("status", default=None)


@contextmanager
def watched() -> Iterator[Status]:
    """Yield a status that follows the work inside the block."""
    token = _status.set(status := Status())
    try:
        yield status
    finally:
        _status.reset(token)


def begin(stage: Stage) -> None:
    """Enter a stage, unless this is a step of one that is being counted, as a refit is."""
    if (status := _status.get()) and not status.counts:
        status.stage = stage


def counted(items: Collection[_T], stage: Stage, noun: str = "groups") -> Iterator[_T]:
    """Yield the items, and count those that are done."""
    return tallied(((1, item) for item in items), len(items), stage, noun)


def tallied(sized: Iterable[tuple[int, _T]], total: int, stage: Stage, noun: str) -> Iterator[_T]:
    """Do as `counted` does, for items that each come with the number that they stand for."""
    begin(stage)
    counts = status.counts if (status := _status.get()) else []
    depth, done = len(counts), 0
    try:
        for size, item in sized:
            counts[depth:] = [f"{done:,} of {total:,} {noun}" * (size < total)]
            yield item
            done += size
    finally:
        del counts[depth:]
