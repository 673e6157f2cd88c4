"""Rebuilds the validation pages and their figures: `python validation/papers [NAME ...]`."""

import sys
from pathlib import Path

from page import MissingData, build, names

if __name__ == "__main__":
    if unknown := sorted(set(sys.argv[1:]) - set(names())):
        sys.exit(f"No page is called {', '.join(unknown)}. There are: {', '.join(names())}.")
    for name in sys.argv[1:] or names():
        try:
            print(f"Wrote {build(name, Path(__file__).parents[1]).path}", flush=True)
        except MissingData as reason:
            print(f"Skipped {name}: {reason}", flush=True)
