"""A law for a set of durations: which fits best, how surely, and whether any fits at all."""
