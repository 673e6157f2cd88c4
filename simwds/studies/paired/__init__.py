"""Differences between runs on the same random numbers, for `compare`, `stress` and `rank`."""
