"""The map of a network's result."""

from simwds.report.map.fragment import map_fragment
from simwds.report.map.links import PlaceLinks

__all__ = ["PlaceLinks", "map_fragment"]
