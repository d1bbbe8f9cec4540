"""Compare the time that the workflow estimates for each cell with the time that it takes.

Usage: python benchmarks/estimate.py [CONFIG ...], with OPENBLAS_NUM_THREADS=1.
"""

import sys
import time
from pathlib import Path

import pandas as pd

from nlpricing.replication.pipeline.batches import compute_replications
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.timing import replication_seconds
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Study

SECONDS_A_CELL = 0.4


def measured(study: Study, design: str, n: int) -> float:
    """Return the CPU seconds of a replication, once its code is loaded."""
    compute_replications(study, design, n, range(1))
    count = max(3, round(SECONDS_A_CELL / replication_seconds(study, design, n)))
    started = time.process_time()
    compute_replications(study, design, n, range(1, 1 + count))
    return (time.process_time() - started) / count


def main() -> None:
    config = load_config(Path(__file__).parents[1], map(Path, sys.argv[1:]), {})
    cells = pd.DataFrame(
        {
            "study": study.name,
            "design": design,
            "n": n,
            "estimated": study.replications * replication_seconds(study, design, n),
            "measured": study.replications * measured(study, design, n),
        }
        for study in studies_of(config).values()
        for design, n in study.cells
    ).set_index(["study", "design", "n"])
    studies = cells.groupby("study", sort=False).sum()
    for table in (cells, studies, cells.sum().to_frame("all").T):
        ratio = table["measured"] / table["estimated"]
        print(table.assign(ratio=ratio).to_string(float_format="%.2f"))
        print(f"Measured over estimated: from {ratio.min():.2f} to {ratio.max():.2f}\n")


if __name__ == "__main__":
    main()
