"""A fit as tables, text and a plot."""
