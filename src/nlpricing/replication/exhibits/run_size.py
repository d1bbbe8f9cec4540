"""The one rule for when a run is too small to judge the paper."""

FEWEST = 100
"""Agreement is judged in Monte Carlo errors, so a very small run would agree with anything.

With 100 replications, a mean largest error is known to about 7%, and a coverage to two points.
"""

NOT_JUDGED = "not judged"
"""Stands in place of a verdict or an assessment."""


def large_enough(replications: int) -> bool:
    return replications >= FEWEST


def too_small(replications: int) -> str:
    """Return the sentence that stands in place of any count, or "" if the run may be judged."""
    if large_enough(replications):
        return ""
    return (
        f"This run is too small to judge: it has {replications} "
        f"replication{'s' * (replications != 1)}, and a verdict needs {FEWEST}."
    )
