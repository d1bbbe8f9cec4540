"""Gaussian kernel CDFs and densities on [0, 1], and their cross-validated bandwidths.

With reflection at both ends, G(t) - t is a sine series, and smoothing multiplies its k-th term
by exp(-(pi k h)^2 / 2). The leave-one-out criteria then follow from Parseval's identity.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.fftpack import dst  # scipy.fft's own transform, without its dispatch on each call

from nlpricing.common.arrays import Array, even
from nlpricing.common.compiled import Matrix, Vector, compiled

_WIDEST = 0.3


def _sine_terms(cell_cdf: Array, padded: bool = False) -> Array:
    """Return b_k times the cells, for k = 1, 2, ..., in G(t) - t = sum_k b_k sin(pi k t)."""
    return dst(_less_uniform(cell_cdf, padded), type=2, overwrite_x=True)[:, :-1]


@compiled
def _less_uniform(cell_cdf: Matrix, padded: bool) -> Array:
    """Return G(t) - t at the cells' centres.

    Padding triples the interval, so that reflection at its new ends is reflection of nothing.
    """
    draws, cells = cell_cdf.shape
    margin = cells if padded else 0
    rest, width = np.empty((draws, cells + 2 * margin)), 1 / (cells + 2 * margin)
    for draw in range(draws):
        for cell in range(margin):
            rest[draw, cell] = -(cell + 0.5) * width
            rest[draw, 3 * cells - 1 - cell] = (cell + 0.5) * width
        for cell in range(cells):
            rest[draw, margin + cell] = cell_cdf[draw, cell] - (margin + cell + 0.5) * width
    return rest


@cache
def _log_damping(cells: int) -> Array:
    """Return the logarithm of each term's damping by a kernel of unit variance."""
    return -((np.pi * np.arange(1, cells)) ** 2) / 2


def smooth_cdf(cell_cdf: Array, bandwidth: float, reflect: bool = True) -> Array:
    """Return the kernel CDF at the cells' edges, given the empirical CDF's mean on each cell."""
    own = cell_cdf.shape[1]
    cells, bandwidth = (own, bandwidth) if reflect else (3 * own, bandwidth / 3)
    # Averaging over a cell has already smoothed with a variance of a twelfth of a cell squared.
    variance = max(bandwidth**2 - 1 / (12 * cells**2), 0)
    terms = _sine_terms(cell_cdf, not reflect) * np.exp(variance * _log_damping(cells))
    cdf = _as_cdf(dst(terms, type=1, overwrite_x=True))
    return cdf if reflect else cdf[:, own : 2 * own + 1]


@compiled
def _as_cdf(series: Matrix) -> Array:
    """Return a G that rises from 0 to 1, given G(t) - t at the inner edges, in half cells."""
    draws, inner = series.shape
    cdf, width = np.empty((draws, inner + 2)), 1 / (inner + 1)
    for draw in range(draws):
        cdf[draw, 0], cdf[draw, inner + 1], highest = 0.0, 1.0, 0.0
        for edge in range(inner):
            value = min((series[draw, edge] / 2 + (edge + 1)) * width, 1.0)
            cdf[draw, edge + 1] = highest = max(value, highest)
    return cdf


def cdf_criterion(cell_cdf: Array, size: float, bandwidths: Array) -> Array:
    """Return the mean over rows i and points g of (1{Q_i <= g} - G_without_i(g))^2.

    The kernel is the plain one, and the mean over points is the integral over all g. A term that
    is free of the bandwidth is left out.
    """
    return 3 * _criterion(_sine_terms(cell_cdf, padded=True)[0], size, bandwidths / 3, True)


@compiled
def _criterion(sine_terms: Vector, size: float, bandwidths: Vector, of_cdf: bool) -> Array:
    """Return the leave-one-out criterion of the reflected kernel's CDF, or of its density.

    It is the sum over k of D^2 `square` - 2 D `cross`, where D is a bandwidth's damping.
    """
    cells, others = len(sine_terms) + 1, max(size - 1, 1.0)
    count = len(bandwidths)
    criterion = np.zeros(count)
    damping, ratio, decay = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        damping[j] = first = math.exp(-0.5 * (np.pi * bandwidths[j]) ** 2.0)
        ratio[j], decay[j] = first * first * first, first * first
    for k in range(1, (cells + 1) // 2):
        # The squared mean and the variance over rows of sqrt(2) cos(pi k z).
        frequency = np.pi * k
        mean = sine_terms[k - 1] * frequency / (2 * cells)
        power = 2 * mean * mean
        variance = max(1 + sine_terms[2 * k - 1] * frequency / cells - power, 0.0)
        square, cross = power, power - variance / others
        if of_cdf:
            square = (power + variance / (others * others)) / (frequency * frequency)
            cross /= frequency * frequency
        # Products give exp(-c k^2) from its last value. They stop short of subnormal numbers.
        for j in range(count):
            criterion[j] += damping[j] * (damping[j] * square - 2 * cross)
            alive = 1.0 if damping[j] > 1e-16 else 0.0
            damping[j] *= ratio[j] * alive
            ratio[j] *= decay[j] * alive
    return criterion


@compiled
def _spread(cell_cdf: Vector) -> float:
    """Return the standard deviation."""
    cells, mean, second = len(cell_cdf), 1.0, 1.0
    for cell in range(cells):
        mean -= cell_cdf[cell] / cells
        second -= cell_cdf[cell] * (2 * cell + 1) / (cells * cells)
    return math.sqrt(max(second - mean * mean, 1e-8))


@compiled
def _soft_minimum(bandwidths: Vector, criterion: Vector, tolerance: float) -> float:
    """Average the nearly best bandwidths, so that the choice cannot jump between two minima."""
    least, total, weights = np.inf, 0.0, 0.0
    for value in criterion:
        least = min(least, value)
    for j in range(len(bandwidths)):
        weight = math.exp((least - criterion[j]) / tolerance)
        total, weights = total + weight * math.log(bandwidths[j]), weights + weight
    return math.exp(total / weights)


def cdf_bandwidth(cell_cdf: Array, size: float, step: float) -> float:
    """Return the plain kernel's cross-validated bandwidth, kept above half the rounding step.

    Validating the reflected kernel instead would reward its pull towards the uniform, a bias that
    the iteration then adds up.
    """
    usual = _spread(cell_cdf) * size ** (-1 / 3)
    floor = min(max(usual / 4, step / 2, 1 / len(cell_cdf)), _WIDEST)
    bandwidths = floor * (_WIDEST / floor) ** even(40)
    criterion = cdf_criterion(cell_cdf, size, bandwidths)
    return _soft_minimum(bandwidths, criterion, 0.01 * usual / size)


def density_bandwidth(cell_cdf: Array, size: float) -> float:
    """Return the bandwidth from least-squares cross-validation of the density."""
    usual = _spread(cell_cdf) * size ** (-1 / 5)
    bandwidths = np.maximum(usual * np.geomspace(0.25, 2, 32), 2 / len(cell_cdf))
    criterion = _criterion(_sine_terms(cell_cdf)[0], size, bandwidths, False)
    return _soft_minimum(bandwidths, criterion, 0.01 / (size * usual))


@lru_cache(maxsize=8)
def local_line(points: int, bandwidth: float) -> tuple[Array, Array]:
    """Return matrices that give a curve's local linear level and slope, on an even grid of [0, 1].

    Multiply a row of values by either one from the right.
    """
    lags = np.arange(1 - points, points) / (points - 1)
    kernel = np.exp(np.maximum(-0.5 * (lags / max(bandwidth, 0.4 / points)) ** 2, -200))
    window = np.lib.stride_tricks.sliding_window_view
    weight, offset = window(kernel, points)[:, ::-1], window(lags, points)[:, ::-1]
    first = weight * offset
    s0, s1, s2 = weight.sum(axis=0), first.sum(axis=0), (first * offset).sum(axis=0)
    determinant = s0 * s2 - s1**2
    level, slope = (
        (weight * s2 - first * s1) / determinant,
        (first * s0 - weight * s1) / determinant,
    )
    level.flags.writeable = slope.flags.writeable = False
    return level, slope
