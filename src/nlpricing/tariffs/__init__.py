"""Tariffs that differ from row to row, or from year to year in their price level."""
