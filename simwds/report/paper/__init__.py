"""A result's tables for a manuscript, in LaTeX and Markdown."""
