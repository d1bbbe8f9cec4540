"""Private: the fitted model, and what follows from it."""
