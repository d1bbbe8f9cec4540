"""Private: price schedules, and what a buyer chooses under one."""
