"""The one place that talks to EPANET."""
