"""The sieve's constants. docs/background/sieve.md has their formulas, and the evidence for each."""

# The functions of which u' is a sum.

INTERVALS = 10
"""The number of the spline's intervals. The penalty, and not this, does the smoothing."""

SHAPE_SIZE = 1.5
"""The prior size of the term in q or log q, in spreads of types."""

SHAPE_SHIFT = 0.25
"""The shift in log q, over the smallest purchases."""

LOGARITHM_ODDS = 0.1
"""The prior odds of the term in log q, whose pole at zero the data can barely see."""

# The moments.

WINDOWS = 20
"""The number of windows of ranks."""

KINK_CELLS = 1.5
"""The cells around a limit over which binning spreads its buyers."""

ROUNDING_BANDWIDTH = 0.5
"""The smoothing of rounded quantities, in rounding steps."""

# The weights and the instruments.

DIAGONAL = 0.3
"""The share by which the moments' variances are raised."""

SLOPE_BANDWIDTH = 0.25
"""The bandwidth for L' in the weights, times n^(-1/5)."""

SLOPE_FLOOR = 0.5
"""A floor on L', over its mean, lest a flat stretch take all the weight."""

PILOT_PENALTY = 1e-3
"""The penalty of the first fit, which would otherwise follow the noise."""

ROUNDS = 8
"""The rounds in which the weights, the instruments and the penalty are improved."""

REACH = 3
"""How far instruments may lie from the sample's quantiles, in standard errors."""

# The penalty.

SMOOTHEST = 0.03
"""The least roughness, in spreads of types."""

ROUGHEST = 300
CANDIDATES = 13
"""Three values of roughness to each factor of ten, up to one that leaves the spline free."""

DECAY = 1
"""Wave k is expected to shrink as k^-DECAY."""

# From the fixed effects to the types.

TYPE_BANDWIDTH = 0.3
"""The bandwidth for L, times n^(-1/3)."""

LOWEST_ROWS = 10
"""The buyers whose mean distance is the gap: as many as the bottom of the support is read from."""

# The draws.

SMOOTHEST_IN_DRAWS = 1.2
"""The least roughness in a draw: data that cannot see a bend do not show that there is none."""

STEPS_IN_DRAWS = 2
"""The Gauss-Newton steps in a draw. The second gives a band its skew."""

ORIGIN_ERROR = 1
"""The standard error of the lowest type, in gaps."""

ROUNDING_SLIP = 0.1
"""A quantile's error that no number of rows removes, in rounding steps."""

# The specification test.

ROUGHNESS_IN_TEST = 30
"""The roughness allowed to u', so that smoothing does not pass for misfit."""
