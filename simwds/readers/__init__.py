"""Users' files, turned into the model."""
