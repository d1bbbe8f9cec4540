"""How the manual's notebooks show tables, warnings and figures. It changes no result."""

import warnings

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib_inline.backend_inline import set_matplotlib_formats

from nlpricing.common.style import ACCENT, GREY, INK, WARM

pd.options.display.float_format = "{:,.2f}".format
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"

# The first figure starts the inline backend, which would undo what follows.
plt.close(plt.figure())
set_matplotlib_formats("retina")
plt.rcParams.update(
    {
        "axes.prop_cycle": plt.cycler(color=[ACCENT, WARM, INK, GREY]),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "figure.constrained_layout.use": True,
        "figure.figsize": (7.5, 3.0),
        "legend.frameon": False,
    }
)
