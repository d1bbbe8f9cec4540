"""The work that a run has before it: share it among a machine's cores, and say how much it is."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from nlpricing.replication.pipeline.batches import estimated_seconds, plan_batches
from nlpricing.replication.pipeline.timing import GUESS, START, is_guessed
from nlpricing.replication.simulation.study import Study
from nlpricing.samples.labels import listing

_SHORTEST_BUNDLE, _LONGEST_BUNDLE = 10 * START, 120
"""Seconds. A shorter job is hardly worth its start, and an interruption loses a whole bundle."""


def bundles(study: Study, software: str, cores: int) -> list[list[str]]:
    """Return those of a study's missing batches that should share a job, in even shares.

    Starting Python can take as long as a short batch does. A given `batch_size` is one job.
    """
    if study.batch_size:
        return []
    missing = [path for path in plan_batches(study, software) if not Path(path).exists()]
    seconds = {path: estimated_seconds(study, path) for path in missing}
    total = sum(seconds.values())
    length = min(max(total / cores, _SHORTEST_BUNDLE), _LONGEST_BUNDLE)
    shares: list[list[str]] = [[] for _ in range(min(math.ceil(total / length), len(missing)))]
    for path in sorted(missing, key=seconds.__getitem__, reverse=True):
        min(shares, key=lambda share: sum(map(seconds.__getitem__, share))).append(path)
    return [share for share in shares if len(share) > 1]


def announce_work(workflow: Any, studies: Mapping[str, Study], rebuilt: Iterable[str]) -> None:
    """Add the estimate to Snakemake's table of jobs. Its `onstart` would miss a dry run.

    `rebuilt` names the studies that the referee's one job computes afresh.
    """

    @cache  # A dry run repeats the table at its end, when no job is left.
    def estimate() -> str:
        jobs = list(workflow.dag.needrun_jobs())
        return _estimate(jobs, studies, [studies[name] for name in rebuilt])

    def add_estimate(record: logging.LogRecord) -> bool:
        if getattr(record, "event", None) == LogEvent.RUN_INFO:
            record.msg += "\n" + estimate()
        return True

    logger.addFilter(add_estimate)


def _estimate(jobs: Sequence[Any], studies: Mapping[str, Study], rebuilt: Sequence[Study]) -> str:
    seconds, guessed = [], set()
    for job in jobs:
        batches = [
            (studies[Path(path).parts[2]], str(path))
            for path in job.output
            if path.startswith("results/batches/")
        ]
        if job.name == "referee_rebuild":
            batches = [(study, path) for study in rebuilt for path in plan_batches(study)]
        seconds.append(START + sum(estimated_seconds(*batch) for batch in batches))
        guessed |= {
            r.base or r.name
            for study, _ in batches
            for r in study.recipes.values()
            if is_guessed(r)
        }
    hours = sum(seconds) / 3600
    text = (
        f"To run: {len(jobs):,} job{'s' * (len(jobs) != 1)}, an estimated "
        f"{hours:{',.1f' if hours >= 1 else '.2g'}} CPU hours. "
        f"The longest job should take {_duration(max(seconds, default=0))}.\n"
    )
    if guessed:
        text += (
            f"This guesses {GUESS:g} s for a fit by {listing(sorted(guessed))}. To correct that, "
            f"set `estimators.NAME.seconds`.\n"
        )
    return text


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
