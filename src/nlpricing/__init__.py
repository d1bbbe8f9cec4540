"""Recover utility and types from purchases under nonlinear price schedules."""
