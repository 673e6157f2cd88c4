"""`renew`: a programme of renewals for each strategy and budget, simulated year by year."""

from simwds.studies.renew.study import renew

__all__ = ["renew"]
