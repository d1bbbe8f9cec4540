"""Rows into samples: labels, weights, buyers and bins."""
