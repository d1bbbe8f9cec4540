"""Draw the simulation figures from their data."""

from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd

from nlpricing.common.style import publication_style, save_figure
from nlpricing.replication.exhibits.figure_catalogue import FIGURES


def draw_figures(data_path: str, outputs: Sequence[str]) -> None:
    """Draw each figure that `outputs` name."""
    data = pd.read_csv(data_path)
    for name in dict.fromkeys(Path(path).stem for path in outputs):
        record = FIGURES[name]
        draw = resolve_name(f"{__package__}.{record.draw}")
        rows = [data[data["figure"] == name]] if record.data else []
        with publication_style():
            figure = draw(*rows, *[record.title] * bool(record.title))
        save_figure(figure, *(path for path in outputs if Path(path).stem == name))
