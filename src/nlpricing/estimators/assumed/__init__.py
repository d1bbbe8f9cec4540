"""Buyers whose elasticity is assumed, and whose sizes are read from one regime's rows."""
