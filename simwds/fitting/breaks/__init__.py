"""Break rates, seasons, ageing and repair times, from a log of breaks."""

from simwds.fitting.breaks.fit import fit_breaks

__all__ = ["fit_breaks"]
