"""What the estimators of the exact model share: the paper's two, and the sieve."""
