"""The paper's iterative estimator."""
