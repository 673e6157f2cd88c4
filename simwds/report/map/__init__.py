"""The map of a network's result."""

from simwds.report.map.fragment import map_fragment

__all__ = ["map_fragment"]
