"""From the tallies of a run to estimates, intervals and cautions."""
