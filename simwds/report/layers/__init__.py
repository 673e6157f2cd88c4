"""A network's result as layers for a GIS."""
