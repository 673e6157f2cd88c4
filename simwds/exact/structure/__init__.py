"""A structure as a decision diagram, and what follows from its shape alone."""
