"""Which parameters the doubt about an answer comes from."""

from simwds.studies.sensitivity.study import sensitivity

__all__ = ["sensitivity"]
