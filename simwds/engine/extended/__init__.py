"""`service: extended`, on top of either engine: it replays the outages in their logs."""
