"""Writes the tutorial's picture: the top of the plots that `simwds replay --out` draws."""

import subprocess
import sys
from pathlib import Path

from PIL import Image

PICTURE = Path(__file__).with_suffix(".png")
SCENARIO = PICTURE.parents[2] / "scenarios" / "waterworks.yaml"
TIMELINE = 0.47  # of the height, with the title and the caption

command = ["simwds", "replay", SCENARIO, "--replication", "7", "--out", PICTURE]
subprocess.run([sys.executable, "-m", *command], check=True, stdout=subprocess.DEVNULL)
with Image.open(PICTURE) as plots:
    top = plots.convert("RGB").crop((0, 0, plots.width, round(TIMELINE * plots.height)))
top.quantize(128, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(PICTURE, optimize=True)
