"""Private: synthetic markets, replications, and their summaries."""
