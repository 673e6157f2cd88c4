"""Runs the benchmarks: `python validation/speed [NAME[:ROW] ...]`. Exits 1 if a figure misses its limit."""

import sys
from importlib import import_module

BENCHMARKS = [
    "yardstick",
    "plain_numpy",
    "avx2",
    "scaling",
    "networks",
    "grid",
    "fitting",
    "ranking",
    "renewal",
    "steady",
    "doubt",
    "tenfold",
    "rival",
    "plain_simpy",
    "cluster",
    "startup",
    "reading",
    "trees",
    "plants",
    "layers",
    "extended",
]
ROWS = [f"extended:{row}" for row in import_module("extended").ROWS]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*BENCHMARKS, *ROWS}:
        sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(BENCHMARKS + ROWS)}.")
    missed = 0
    for wanted in sys.argv[1:] or BENCHMARKS:
        name, *rows = wanted.split(":")
        for figure in import_module(name).figures(*rows):
            limit = (
                f"at most {figure.most:g}"
                if figure.most
                else f"at least {figure.least:g}"
                if figure.least
                else ""
            )
            verdict = "" if figure.holds else "MISSED"
            print(
                f"{figure.what:58} {figure.value:8.3g}  {limit:13} {figure.detail} {verdict}".rstrip(),
                flush=True,
            )
            missed += not figure.holds
    sys.exit(1 if missed else 0)
