"""The sieve's constants, each with what happens when it alone is changed.

docs/background/sieve.md gives the formulas in which they stand. All figures are from synthetic
samples that were the same for both values.

Changes in errors are those of benchmarks/sieve.py, with LOGARITHM_ODDS at 1. Most have a standard
error of a quarter to a third of their size. "Types" and "effects" are its two scores on exact
random markets, and "curved", "wavy", "blocks" and "skewed" are fixed designs. Coverage is that of
90% bands in 40 to 112 samples, and in some trials other constants had nearby values. The "weak"
market has u' = 3 / (1 + q), and four tariffs that differ little.
"""

# The functions of which u' is a sum.

INTERVALS = 10
"""Of the spline. The penalty does the smoothing: with 20, no error moves by more than 3%."""

SHAPE_SIZE = 1.5
"""Of the term in q or log q, in spreads of types. Without them, effects are 19% further off."""

SHAPE_SHIFT = 0.25
"""The shift in log q, over the smallest purchases. At 1, L's coverage falls by about 0.1."""

LOGARITHM_ODDS = 0.1
"""The prior odds of the term in log q. At 1, the error of Design 2 is a tenth larger."""

# The moments.

WINDOWS = 20
"""Of ranks. With 10, the error of Design 2 rises by 16%."""

KINK_CELLS = 1.5
"""Cells around a limit over which binning spreads its buyers. At 0, both scores rise by 42%."""

ROUNDING_BANDWIDTH = 0.5
"""In rounding steps. Without it, effects from rounded quantities are 42% further off."""

# The weights and the instruments.

DIAGONAL = 0.3
"""The share by which the moments' variances are raised. At 0.01, errors move by -10% to +33%."""

SLOPE_BANDWIDTH = 0.25
"""For L' in the weights, times n^(-1/5). At 0.05, the errors of Designs 1 and 2 rise by 3%."""

SLOPE_FLOOR = 0.5
"""On L', over its mean, lest a flat stretch take all weight. At 0, wavy and skewed lose 4-5%."""

PILOT_PENALTY = 1e-3
"""The start needs some penalty. Its size hardly matters: at 1e-6, no error moves by over 4%."""

ROUNDS = 8
"""With 2, the error of skewed doubles. With 3, curved has a coverage of 0.45 at rank 10%."""

REACH = 3
"""How far instruments may lie from the sample's quantiles, in standard errors.

At 0 there are no instruments, and both scores double. With no limit, the error of curved triples.
"""

# The penalty.

SMOOTHEST = 0.03
"""The least roughness, in spreads of types. At 1, the error of Design 2 rises by 71%."""

ROUGHEST = 300
CANDIDATES = 13
"""Three values of roughness to each factor of ten, up to one that leaves the spline free."""

DECAY = 1
"""Wave k is expected to shrink as k^-DECAY. At 0, bands with two block tariffs are half as wide
again, and the error of curved rises by 19%."""

# From the fixed effects to the types.

TYPE_BANDWIDTH = 0.3
"""For L, times n^(-1/3). Without it, every error is 2% to 9% larger."""

LOWEST_ROWS = 10
"""The buyers whose mean distance is the gap: as many as the bottom of the support is read from."""

# The draws.

SMOOTHEST_IN_DRAWS = 1.2
"""Bands for L cover 0.88 to 0.93 in the weak market. At 0.6, they cover 0.73 to 0.85.

At 2.5 they cover no better, and with block tariffs are from 3% to 46% wider.
"""

STEPS_IN_DRAWS = 2
"""With 1, L's coverage in the weak market is 0.85 to 0.88, and effects' bands are 1/4 wider."""

ORIGIN_ERROR = 1
"""In gaps. Without it, bands for utility at rank 10% cover 0.73 on rounded data, not 0.93."""

ROUNDING_SLIP = 0.1
"""A quantile's error, in rounding steps. Without it, the specification test rejected all of 20
sound samples of 50,000 rounded rows a regime; with it, none."""

# The specification test, at the 10% level.

ROUGHNESS_IN_TEST = 30
"""With u' held nearly linear, the test rejected 54 of 55 sound samples, in place of 5."""
