"""Binned kernel CDFs and their cross-validation, against exact sums."""

import numpy as np
import pytest
from markets import BASIC
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import ndtr
from statsmodels.nonparametric.kernel_density import KDEMultivariate

from nlpricing.model.scale import Scale
from nlpricing.samples.binning import Binning, linear_masses
from nlpricing.samples.kernel import cdf_bandwidth, cdf_criterion, local_line, smooth_cdf
from nlpricing.samples.sample import Sample

CELLS = 256
EDGES = np.linspace(0, 1, CELLS + 1)


def cell_cdf(z):
    return np.cumsum(linear_masses(z, np.full(len(z), 1 / len(z)), CELLS)[:-1])


def statsmodels_cdf(z, bandwidth):
    return KDEMultivariate(z, "c", bw=[bandwidth], rng=0).cdf(EDGES)


@pytest.mark.parametrize("bandwidth", [0.015, 0.05, 0.2])
@pytest.mark.parametrize("reflect", [False, True])
def test_kernel_cdf_is_within_a_hundredth_of_sampling_error_of_statsmodels(bandwidth, reflect):
    z = np.random.default_rng(0).random(1000) ** (1 / 3)
    exact = statsmodels_cdf(z, bandwidth)
    if reflect:
        exact = 3 * statsmodels_cdf(np.concatenate([z, -z, 2 - z]), bandwidth)
        exact -= exact[0]
    ours = smooth_cdf(cell_cdf(z)[None], bandwidth, reflect)[0]
    assert_allclose(ours, exact, atol=0.01 * 0.5 / np.sqrt(len(z)))


def leave_one_out(z, bandwidth):
    points = np.linspace(-1, 2, 3001)
    kernels = ndtr((points - z[:, None]) / bandwidth)
    without = (kernels.sum(axis=0) - kernels) / (len(z) - 1)
    return 3 * np.mean(((z[:, None] <= points) - without) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_criterion_and_bandwidth_match_brute_force_leave_one_out(seed):
    z = np.random.default_rng(seed).beta(2, 3, 80)
    bandwidths = np.geomspace(0.02, 0.25, 25)
    exact = np.array([leave_one_out(z, bandwidth) for bandwidth in bandwidths])
    ours = cdf_criterion(cell_cdf(z), len(z), bandwidths)
    # They differ by a constant.
    assert np.ptp(ours - exact) < 0.01 * np.ptp(exact)
    chosen = leave_one_out(z, cdf_bandwidth(cell_cdf(z), len(z), 0))
    assert chosen - exact.min() < 0.01 * np.ptp(exact)


def test_bandwidth_shrinks_as_the_cube_root_of_the_rows():
    few, many = (
        np.mean(
            [BASIC.fit(BASIC.sample(n, s), method="iterative").tuning.bandwidth_2 for s in range(8)]
        )
        for n in (500, 32_000)
    )
    # The plain kernel's bias at the edge of the support steepens the rate, at most to n^(-1/2).
    assert 3 < few / many < 8 * 1.5


def test_integer_weights_and_multipliers_bin_as_repeated_rows():
    generator = np.random.default_rng(0)
    q, counts = np.sort(generator.random(300)), generator.integers(1, 6, 300)
    plain, weighted, repeated = (
        Binning(sample, (0, 1), Scale(0, 1, 5), CELLS)
        for sample in (Sample(q), Sample(q, counts * 1.0), Sample(np.repeat(q, counts)))
    )
    assert_allclose(weighted.point.mass, repeated.point.mass, atol=1e-14)
    redraw = plain.resampler(sparse.eye_array(len(q), format="csr"))
    assert_allclose(redraw(counts[None] * 1.0).mass, repeated.point.mass, atol=1e-14)
    assert_allclose(weighted.point.sample.cdf(EDGES), repeated.point.sample.cdf(EDGES))


@pytest.mark.parametrize("bandwidth", [0, 0.1])
def test_local_line_keeps_a_line_up_to_its_ends(bandwidth):
    level, slope = local_line(len(EDGES), bandwidth)
    assert_allclose((1 + 3 * EDGES) @ level, 1 + 3 * EDGES)
    assert_allclose((1 + 3 * EDGES) @ slope, 3)
