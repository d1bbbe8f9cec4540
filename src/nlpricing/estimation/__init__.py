"""Private: the numerical core. It knows nothing of files, pandas or plots."""
