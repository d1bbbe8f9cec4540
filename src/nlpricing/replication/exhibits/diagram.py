"""The identification diagram: how phi = u' - tau P' maps types to quantities."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nlpricing.common.arrays import Array
from nlpricing.common.style import ACCENT, GREY, INK, SHADE, WIDTH

_TOP = 4.0
"""The highest type in the sketch."""


def _type_density(types: Array) -> Array:
    share = types / _TOP
    return 20 * share * (1 - share) ** 3 / _TOP


def _panel(axes: Axes, start: float, title: str) -> None:
    """Draw phi(q) = start - q - q^2 / 4, the types' density, and the quantities' that follows."""

    def phi(q: Array) -> Array:
        return start - q - q**2 / 4

    def bought(types: float) -> float:
        return float(2 * np.sqrt(1 + start + types) - 2)

    lowest = max(0.0, -start)
    low, high = bought(lowest), bought(_TOP)
    q, types = np.linspace(0, high, 200), np.linspace(0, _TOP, 200)
    axes.plot(q, phi(q), color=INK)
    axes.plot(-3 * _type_density(types), -types, color=ACCENT)
    buyers = types[types >= lowest]
    share = np.trapezoid(_type_density(buyers), buyers)
    q = np.linspace(low, high, 200)
    density = 1.7 * _type_density(-phi(q)) * (1 + q / 2) / share
    axes.fill_between(q, density, color=SHADE, linewidth=0)
    axes.plot(q, density, color=ACCENT)
    axes.plot([0, high, high], [-_TOP, -_TOP, 0], color=GREY, linestyle=":", linewidth=1)
    axes.plot([0, bought(2), bought(2)], [-2, -2, 0], color=INK, linestyle="--", linewidth=0.7)
    axes.plot([low, high], [0, 0], "o", color=INK, markersize=3.5, zorder=4)
    write: Callable[..., object] = axes.text
    write(bought(2) + 0.05, -0.4, "$Q$")
    write(high + 0.06, -0.4, r"$\bar q$")
    write(0.06, -1.92, r"$-\varepsilon$")
    write(0.06, -_TOP + 0.1, r"$-\bar\varepsilon$")
    write(bought(3) - 0.12, -3.15, r"$\varphi(q)$", ha="right")
    if start < 0:
        out = types[types <= lowest]
        axes.fill_betweenx(-out, -3 * _type_density(out), color=GREY, alpha=0.6, linewidth=0)
        axes.plot(-3 * _type_density(buyers) / share, -buyers, color=ACCENT, linestyle="--")
        write(-0.12, 0.15, "do not buy", ha="right")
        write(-0.55, -3.2, r"$f(\varepsilon \mid Q > 0)$", ha="right")
        write(-0.7, -1.35, r"$f(\varepsilon)$", ha="center")
        write(1.3, 1.15, r"$g(q \mid Q > 0)$")
    else:
        write(low - 0.16, -0.4, "$q$")
        # Drawn, since the mathtext of older matplotlibs has no \underline.
        axes.plot([low - 0.17, low - 0.01], [-0.56, -0.56], color=INK, linewidth=0.5)
        write(-0.7, -1.25, r"$f(\varepsilon)$", ha="center")
        write(2.25, 1.2, "$g(q)$")
    axes.spines[["left", "bottom"]].set_position("zero")
    write(3.45, 0, "$q$", va="center")
    write(0, 2.15, r"$-\varepsilon$", ha="center")
    axes.set(xlim=(-2.4, 3.35), ylim=(-4.3, 2), xticks=[], yticks=[])
    axes.set_title(title, pad=18)


def identification() -> Figure:
    figure = Figure(figsize=(WIDTH, 3.3))
    left, right = figure.subplots(1, 2)
    _panel(left, 1.3, r"(a) Everyone buys: $\varphi(0) \geq 0$")
    _panel(right, -0.8, r"(b) Low types do not buy: $\varphi(0) < 0$")
    return figure
