"""Facts about a network's graph, which the formulas and the engines both need."""
