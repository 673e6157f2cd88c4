"""Simulation: the plan, the two engines that run it, and the estimates made from their tallies."""
