"""Print how far each score of the tariff design study moves when its search takes another path.

    python benchmarks/spreads.py

The study runs under five BLAS kernels of an x86-64 processor. Few searches then change their path,
so each kernel is also run with the search's points rounded to other decimals. A score's spread is
its widest range in any one market. The config's `referee.spreads` rounds those up.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import pandas as pd

from nlpricing.policy import search
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of

KERNELS = ("Prescott", "Nehalem", "Sandybridge", "Haswell", "SkylakeX")
DECIMALS = (6, 7, 9, 15)


def print_scores(decimals: int) -> None:
    search._POINT_DECIMALS = decimals
    study = studies_of(load_config(Path(__file__).parents[1], [], {}))["tariff_design"]
    runs = product(study.cells, range(study.replications))
    print(json.dumps([row for cell, index in runs for row in replicate(study, *cell, index)]))


def scores(kernel: str, decimals: int) -> pd.DataFrame:
    variables = os.environ | {"OPENBLAS_CORETYPE": kernel, "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, __file__, str(decimals)], env=variables)
    return pd.DataFrame(json.loads(printed)).select_dtypes(float)


def main() -> None:
    runs = list(product(KERNELS, DECIMALS))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        every = pd.concat(dict(zip(runs, pool.map(scores, *zip(*runs, strict=True)), strict=True)))
    parts = {"as shipped": every.xs(search._POINT_DECIMALS, level=1), "any path": every}
    by_market = {name: part.groupby(level=-1) for name, part in parts.items()}
    print(pd.DataFrame({name: (by.max() - by.min()).max() for name, by in by_market.items()}))


if __name__ == "__main__":
    print_scores(int(sys.argv[1])) if sys.argv[1:] else main()
