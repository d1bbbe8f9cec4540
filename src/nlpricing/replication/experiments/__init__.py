"""The score on real experiments: each arm is left out, and predicted by us and by three rivals."""
