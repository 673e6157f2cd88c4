"""Formulas for scenarios in which every law is exponential."""
