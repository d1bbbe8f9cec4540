"""What every room needs: errors, limits, settings, escaping, safe writes and one style."""
