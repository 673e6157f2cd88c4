"""Failures too rare for plain sampling, by importance sampling on side branches of the plain history."""
