"""The numerical methods that the formulas share."""
