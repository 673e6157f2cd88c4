"""How much a plant passes, and how much of its demand that meets."""
