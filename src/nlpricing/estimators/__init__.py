"""The estimators, which work on arrays alone and each return a Demand."""
