"""`service: extended`: EPANET through the day, with patterns, controls, rules and tank levels."""
