"""What another tariff would do, who would pay for it, and which to choose."""
