"""The simulation held against the formulas."""

from simwds.studies.validate.study import validate

__all__ = ["validate"]
