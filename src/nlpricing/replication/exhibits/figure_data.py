"""Store the numbers behind a part's figures, so that editing a plot re-estimates nothing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.tables import write_csv


def write_figure_data(config: Mapping[str, Any], replications: Sequence[str], output: str) -> None:
    """Write the data of the figures of the part that the output is named for."""
    results = Results(config, replications)
    frames = [
        pd.DataFrame({"figure": name, "panel": panel, "series": series, "x": x, "y": y})
        for name, figure in FIGURES.items()
        if figure.part == Path(output).stem and figure.data is not None
        for panel, series, x, y in figure.data(results, *figure.studies)
    ]
    write_csv(pd.concat(frames).assign(data="synthetic"), output)
