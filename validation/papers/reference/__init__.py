"""The reference for `service: extended`: a history of outages through one unbroken EPANET run.

It takes no shortcut, and imports nothing from simwds.
"""

from .loss import Loss, net_loss
from .run import Outage, Totals, unbroken_run

__all__ = ["Loss", "Outage", "Totals", "net_loss", "unbroken_run"]
