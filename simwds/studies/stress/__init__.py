"""Which assumptions about the laws matter."""

from simwds.studies.stress.study import stress

__all__ = ["stress"]
