"""The likelihood estimator, for buyers who miss their optimum."""
