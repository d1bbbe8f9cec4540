"""Checks of the data and the fit, and the verdict that follows from them."""
