"""Checked, immutable descriptions of a system. Every time is in seconds."""
