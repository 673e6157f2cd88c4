"""A network of pipes: as it is described, and as it is laid out in columns."""
