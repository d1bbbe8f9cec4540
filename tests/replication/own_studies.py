"""A researcher's file and config, written to a folder and loaded as the workflow loads them."""

from pathlib import Path

import yaml

from nlpricing.replication.pipeline.config import load_config, merged
from nlpricing.replication.simulation.studies import studies_of

ROOT = Path(__file__).parents[2]
CODE = """
import numpy as np
import nlpricing as nlp
from nlpricing.studies import Design

a, b = nlp.Polynomial([3, 1]), nlp.Polynomial([3])
MINE = Design(
    "Mine", marginal_utility=lambda q, x: 3 / (1 + q), type_quantile=lambda rank, x: rank,
    schedules=(a, b),
)

def rival(data, prices, tau):
    return {"type_quantile": lambda ranks: ranks + 0.25}
"""
CONFIG = {
    "designs": {"mine": "revision.py:MINE"},
    "estimators": {"rival": {"title": "Rival", "function": "revision.py:rival"}},
    "studies": {
        "revision": {
            "task": "errors",
            "sizes": [300],
            "replications": 4,
            "designs": {"mine": ["rival", "iterative"]},
        }
    },
}


def own_config(folder, code=CODE, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "revision.py").write_text(code, "utf-8")
    (path := folder / "revision.yaml").write_text(
        yaml.safe_dump(merged(CONFIG, changes), sort_keys=False)
    )
    return load_config(ROOT, [path], {})


def own_study(folder, code=CODE, **changes):
    return studies_of(own_config(folder, code, **changes))["revision"]


def listing(**designs):
    """Return the config's `studies`, with these estimators on these designs."""
    return {"revision": {"designs": designs}}
