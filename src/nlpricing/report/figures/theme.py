"""seaborn, and the theme that it gives the report's panels."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl

from nlpricing.common.style import publication_style


@cache
def seaborn() -> Any:
    """Import seaborn as if its optional parts of scipy were not installed.

    They serve cumulative densities and cluster maps, which no panel has, and they would take five
    times as long to import as seaborn itself.
    """
    hidden = [name for name in ("scipy.stats", "scipy.cluster") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import seaborn
    finally:
        for name in hidden:
            del sys.modules[name]
    return seaborn


@contextmanager
def report_theme() -> Iterator[None]:
    """The paper's fonts on seaborn's light grid, which helps to read values off a screen."""
    grid = seaborn().axes_style("whitegrid", {"grid.color": ".92", "axes.edgecolor": ".55"})
    theme = {key: value for key, value in grid.items() if not key.startswith(("font", "axes.spi"))}
    theme |= {
        "grid.linewidth": 0.6,
        "lines.solid_capstyle": "butt",
        "axes.formatter.useoffset": False,
        "text.hinting": "none",  # It takes time, and does not show at this resolution.
        # The canvas places everything, since matplotlib's own layout draws a panel three times.
        "figure.constrained_layout.use": False,
        "axes.titley": 1.0,
    }
    with publication_style(), mpl.rc_context(theme):
        yield
