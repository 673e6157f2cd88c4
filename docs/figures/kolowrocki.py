"""Writes the README's picture: the top row of the plots that `simwds validate --out` draws."""

import subprocess
import sys
from pathlib import Path

from PIL import Image

PICTURE = Path(__file__).with_suffix(".png")
SCENARIO = PICTURE.parents[2] / "scenarios" / "kolowrocki.yaml"
TOP_ROW = 0.347  # of the height, with the title

subprocess.run([sys.executable, "-m", "simwds", "validate", SCENARIO, "--out", PICTURE], check=True)
with Image.open(PICTURE) as plots:
    top = plots.convert("RGB").crop((0, 0, plots.width, round(TOP_ROW * plots.height)))
top.quantize(128, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(PICTURE, optimize=True)
