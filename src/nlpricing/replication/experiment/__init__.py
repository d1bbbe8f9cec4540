"""A check on real buyers: the RAND Health Insurance Experiment, one arm left out at a time."""
