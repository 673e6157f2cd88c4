"""Formulas for components that do not affect one another, with any laws."""
