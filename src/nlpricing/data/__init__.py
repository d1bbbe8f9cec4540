"""Private: reading files, and checking and splitting their rows into samples."""
