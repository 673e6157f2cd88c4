"""Writes the tutorial's map, by its last command."""

import subprocess
import sys
from pathlib import Path

PICTURE = Path(__file__).with_suffix(".png")
SCENARIO = PICTURE.parents[2] / "scenarios" / "kolowrocki.yaml"
STATIONARY = [  # the tutorial's stationary.yaml
    "--set=name=Three mains, from a stationary start",
    "--set=operation.start=stationary",
    "--set=simulation={replications: 20000}",
]
GRID = ["--vary=slow=1,10,30,100,300,1000", "--vary=cv=0.25,0.5,1,2,4"]

command = ["simwds", "validate", SCENARIO, *STATIONARY, *GRID, "--out", PICTURE]
subprocess.run([sys.executable, "-m", *command], check=True)
