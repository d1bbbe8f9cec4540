"""Gaussian kernel CDFs and densities on [0, 1], and their cross-validated bandwidths.

With reflection at both ends, G(t) - t is a sine series, and smoothing multiplies its k-th term
by exp(-(pi k h)^2 / 2). The leave-one-out criteria then follow from Parseval's identity.
"""

import math
from functools import cache

import numpy as np
from scipy.fftpack import dst  # scipy.fft's own transform, without its dispatch on each call

from nlpricing.common.arrays import Array, even

_WIDEST = 0.3


def _pad(cell_cdf: Array) -> Array:
    """Triple the interval, so that reflection at its new ends is reflection of nothing."""
    cells = cell_cdf.shape[-1]
    padded = np.zeros((*cell_cdf.shape[:-1], 3 * cells))
    padded[..., cells : 2 * cells], padded[..., 2 * cells :] = cell_cdf, 1
    return padded


def _sine_terms(cell_cdf: Array) -> Array:
    """Return b_k times the cells, for k = 1, 2, ..., in G(t) - t = sum_k b_k sin(pi k t)."""
    return dst(cell_cdf - _centres(cell_cdf.shape[-1]), type=2, overwrite_x=True)[..., :-1]


@cache
def _centres(cells: int) -> Array:
    return (np.arange(cells) + 0.5) / cells


@cache
def _frequencies(cells: int) -> Array:
    return np.pi * np.arange(1, cells)


def smooth_cdf(cell_cdf: Array, bandwidth: float, reflect: bool = True) -> Array:
    """Return the kernel CDF at the cells' edges, given the empirical CDF's mean on each cell."""
    draws, cells = cell_cdf.shape
    if not reflect:
        return smooth_cdf(_pad(cell_cdf), bandwidth / 3)[:, cells : 2 * cells + 1]
    # Averaging over a cell has already smoothed with a variance of a twelfth of a cell squared.
    variance = max(bandwidth**2 - 1 / (12 * cells**2), 0)
    terms = _sine_terms(cell_cdf) * (np.exp(-variance / 2 * _frequencies(cells) ** 2) / (2 * cells))
    cdf = np.zeros((draws, cells + 1))
    cdf[:, 1:-1] = dst(terms, type=1, overwrite_x=True)
    cdf += even(cells + 1)
    # The running maximum starts from zero, so it also removes any negative value.
    return np.maximum.accumulate(np.minimum(cdf, 1, out=cdf), axis=1, out=cdf)


def cdf_criterion(cell_cdf: Array, size: float, bandwidths: Array) -> Array:
    """Return the mean over rows i and points g of (1{Q_i <= g} - G_without_i(g))^2.

    The kernel is the plain one, and the mean over points is the integral over all g. A term that
    is free of the bandwidth is left out.
    """
    frequency, power, variance = _cosine_moments(_pad(cell_cdf))
    others, scale = max(size - 1, 1), 3 / frequency**2
    cross, square = (power - variance / others) * scale, (power + variance / others**2) * scale
    return _criterion(bandwidths / 3, frequency, square, cross)


def _criterion(bandwidths: Array, frequency: Array, square: Array, cross: Array) -> Array:
    """Return the sum over k of D^2 `square` - 2 D `cross`, where D is a bandwidth's damping."""
    exponent = (-0.5 * bandwidths**2)[:, None] * frequency**2
    # Half of the dampings are below the rounding error, and their exponentials are the main cost.
    damping = np.exp(exponent, out=np.zeros(exponent.shape), where=exponent > -30)
    return np.square(damping, out=exponent) @ square - 2 * (damping @ cross)


def _cosine_moments(cell_cdf: Array) -> tuple[Array, Array, Array]:
    """Return pi k, and the squared mean and the variance over rows of sqrt(2) cos(pi k z)."""
    cells = len(cell_cdf)
    frequency, kept = _frequencies(cells), (cells - 1) // 2
    cosines = _sine_terms(cell_cdf) * frequency / (2 * cells)
    power = 2 * cosines[:kept] ** 2
    return frequency[:kept], power, np.maximum(1 + cosines[1::2][:kept] - power, 0)


def _spread(cell_cdf: Array) -> float:
    cells = len(cell_cdf)
    mean = 1 - float(cell_cdf.sum()) / cells
    second = 1 - 2 * float(cell_cdf @ _centres(cells)) / cells
    return math.sqrt(max(second - mean**2, 1e-8))


def _soft_minimum(bandwidths: Array, criterion: Array, tolerance: float) -> float:
    """Average the nearly best bandwidths, so that the choice cannot jump between two minima."""
    weights = np.exp((criterion.min() - criterion) / tolerance)
    return math.exp(weights @ np.log(bandwidths) / weights.sum())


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
    frequency, power, variance = _cosine_moments(cell_cdf)
    criterion = _criterion(bandwidths, frequency, power, power - variance / max(size - 1, 1))
    return _soft_minimum(bandwidths, criterion, 0.01 / (size * usual))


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
    return (weight * s2 - first * s1) / determinant, (first * s0 - weight * s1) / determinant
