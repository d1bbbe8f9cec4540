"""Price schedules, demand, and a buyer's best quantity."""
