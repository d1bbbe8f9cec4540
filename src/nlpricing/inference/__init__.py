"""Curves with their bands, tests, and held-out validation."""
