"""Formulas: exact values, approximations and bounds."""
