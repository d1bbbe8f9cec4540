"""The sieve estimator."""
