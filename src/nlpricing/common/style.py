"""One style for every figure. Lines differ by dash and weight, so that they read in grey."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing.common.arrays import Array
from nlpricing.common.atomic import whole_file
from nlpricing.common.fonts import FAMILIES, make_legible

WIDTH = 6.5
"""The text width of a journal page, in inches."""

INK, ACCENT, WARM, GREY, SHADE = "#111111", "#1f5f9e", "#c8551b", "#a8a8a8", "#cfdeee"
LINES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linestyle": "-"},
    {"color": ACCENT, "linestyle": "--"},
    {"color": WARM, "linestyle": "-."},
    {"color": "#4d7f4a", "linestyle": ":"},
)

_STYLE: dict[Any, Any] = {
    "font.family": list(FAMILIES),
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


@contextmanager
def publication_style() -> Iterator[None]:
    """Build and save figures inside this block."""
    with mpl.rc_context(_STYLE):
        yield


def draw_curve(axes: Axes, x: Array, estimate: Array, bounds: tuple[Array, Array] | None) -> None:
    """Draw an estimate over its shaded band."""
    if bounds is not None:
        axes.fill_between(x, *bounds, color=SHADE, linewidth=0)
    axes.plot(x, estimate, color=INK)


def save_figure(figure: Figure, *paths: Path | str) -> None:
    """Write a figure whole to each path, as PDF or PNG by its suffix, with no date in it."""
    make_legible(figure)
    with publication_style(), mpl.rc_context({"figure.constrained_layout.use": False}):
        # With its layout engine, a figure is laid out and drawn once more for every file.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        for path in map(Path, paths):
            metadata = {"CreationDate": None} if path.suffix == ".pdf" else {}
            with whole_file(path) as temporary:
                figure.savefig(temporary, metadata=metadata)
