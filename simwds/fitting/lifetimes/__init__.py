"""`simwds fit lifetimes`: the law of a life, a wait or a repair."""

from simwds.fitting.lifetimes.fit import fit_lifetimes

__all__ = ["fit_lifetimes"]
