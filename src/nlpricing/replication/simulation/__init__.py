"""Synthetic markets, replications, and their summaries."""
