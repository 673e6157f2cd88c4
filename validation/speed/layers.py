"""How long a layer of 100,000 mains takes to become a network, with its valves and customers."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from measuring import Figure
from pyogrio import raw

SIDE, BLOCK = 317, 100.0  # junctions along a street, and metres between them
MAINS = 100_000
SCENARIO = """\
network:
  pipes: mains.{0}
  valves: valves.{0}
  customers: customers.{0}
  sources: sources.{0}
  defaults: {{repair: 8 h}}
  failures: [{{where: {{material: PVC}}, breaks: 0.05/km/year}}, {{breaks: 0.3/km/year}}]
"""


def write(path, shapes, **columns):
    columns = {"id": np.array([f"{path.stem[0]}{n}" for n in range(len(shapes))], object), **columns}
    wkb, kind = shapely.to_wkb(shapes), shapes[0].geom_type
    raw.write(path, wkb, list(columns.values()), list(columns), geometry_type=kind, crs="EPSG:32633")


def write_town(folder, suffix):
    """An invented grid. Each main is two blocks long, so half the junctions are Ts, and every end misses."""
    rng = np.random.default_rng(0)
    street, block = np.meshgrid(np.arange(SIDE), np.arange(0, SIDE - 1, 2))
    along = (block + street % 2).reshape(-1, 1) + np.linspace(0, 2, 5)
    lines = np.stack([along, np.broadcast_to(street.reshape(-1, 1), along.shape)], axis=-1)
    lines = np.concatenate([lines, lines[..., ::-1] + [1, 0]])[:MAINS] * BLOCK + [500_000, 5_500_000]
    lines += rng.uniform(-0.1, 0.1, lines.shape)
    material = rng.choice(np.array(["PVC", "cast iron"], object), MAINS)
    write(folder / f"mains.{suffix}", shapely.linestrings(lines), material=material)
    write(folder / f"valves.{suffix}", shapely.points(lines[:, 1] + 0.1))
    write(folder / f"customers.{suffix}", shapely.points(lines[:, 3] + 10))
    write(folder / f"sources.{suffix}", shapely.points(lines[MAINS // 4 :][:1, 0]))
    (folder / "town.yaml").write_text(SCENARIO.format(suffix))


def figures():
    for suffix in ("gpkg", "shp", "geojson"):
        with TemporaryDirectory() as folder:
            write_town(Path(folder), suffix)
            began = time.perf_counter()
            command = [sys.executable, "-m", "simwds", "check", f"{folder}/town.yaml"]
            subprocess.run(command, check=True, capture_output=True)
            seconds = time.perf_counter() - began
        yield Figure(
            f"check of 100,000 mains as .{suffix}, s", seconds, 30, "with as many valves and customers"
        )
