"""`--vary`: a study repeated over a list, a range or a grid of values."""
