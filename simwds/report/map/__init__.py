"""A network's map, and what its colours say."""
