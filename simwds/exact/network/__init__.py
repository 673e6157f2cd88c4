"""Formulas for networks."""
