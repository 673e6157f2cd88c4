"""A module for each page. `NAME.py` has a `write(page)`, which fills `validation/NAME.md`."""
