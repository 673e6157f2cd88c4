"""`simwds shutdown`: which valves to close, who loses water, and how long each tank lasts."""

from simwds.studies.shutdown.study import shutdown

__all__ = ["shutdown"]
