"""The first step: fit unknown schedules to payments."""
