"""Which components matter most, and what is best done about them."""

from simwds.studies.rank.study import rank

__all__ = ["rank"]
