"""`simwds fit states`: an operation process, from a history of states or a log of outages."""

from simwds.fitting.states.fit import fit_states

__all__ = ["fit_states"]
