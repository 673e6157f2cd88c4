"""Each alternative less the first, on the same random numbers."""

from simwds.studies.compare.study import compare

__all__ = ["compare"]
