"""Writes the layers and the break log of the invented borough: `python validation/make_borough.py [FOLDER]`.

It grew outwards from an old centre, and a river with three bridges parts it. It lies in the North Sea, so
that nobody takes it for a real place. Each main breaks as a Poisson process, at a power of its age times a
factor of its own. The layers have the faults that real ones have, and `untidy` puts them in.
"""

import json
import math
import random
import sys
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

from pyproj import Transformer
from scipy.stats import gamma
from street_plan import Place, streets_between

SEED = 3
CRS, ORIGIN = 32631, 500_000 + 6_050_000j  # UTM zone 31 north
COLUMNS, ROWS, BLOCK = 22, 15, 200  # the grid of streets, and metres between them
CENTRE, RIVER, HIGH_STREET, BRIDGES = (8, 7), 13.5, 7, (3, 7, 11)
LOG_OPENS, LOG_YEARS, YEAR = datetime(2006, 1, 1), 20, timedelta(365.25)
HETEROGENEITY = 1.0  # the variance of the mains' own factors, whose mean is 1

Point = complex  # metres east and north of ORIGIN


class Material(NamedTuple):
    until: int  # the year in which it was last laid
    rate_at_50: float  # breaks per km and year, at 50 years of age
    shape: float  # The rate grows as age ** (shape - 1).
    repair: float  # mean hours


MATERIALS = {
    "cast iron": Material(1959, 0.26, 2.4, 8),
    "asbestos cement": Material(1977, 0.33, 2.8, 6),
    "ductile iron": Material(1996, 0.14, 1.6, 7),
    "PE": Material(2020, 0.06, 1.0, 4),
}


@dataclass
class Main:
    parts: list[list[Point]]
    mm: int
    laid: int
    is_dated: bool = True

    @property
    def material(self) -> str:
        return next(name for name, material in MATERIALS.items() if self.laid <= material.until)

    @property
    def metres(self) -> float:
        return sum(abs(b - a) for part in self.parts for a, b in pairwise(part))


@dataclass
class Borough:
    chance: random.Random = field(default_factory=lambda: random.Random(SEED))
    mains: list[Main] = field(default_factory=list)
    valves: list[Point] = field(default_factory=list)
    customers: list[tuple[Point, int]] = field(default_factory=list)
    sources: dict[str, Point] = field(default_factory=dict)

    def between(self, low: float, high: float) -> float:
        """Only `random()` is promised to give the same numbers in every version of Python."""
        return low + (high - low) * self.chance.random()

    def happens(self, chance: float) -> bool:
        return self.chance.random() < chance

    def near(self, point: Point, metres: float) -> Point:
        return point + metres * 1j ** self.between(0, 4)

    def lognormal(self, mean: float, cv: float) -> float:
        variance = math.log1p(cv**2)
        return mean * math.exp(NormalDist(-variance / 2, variance**0.5).inv_cdf(self.chance.random()))

    def lay(self, points: list[Point], mm: int, about: float) -> Main:
        self.mains.append(Main([points], mm, min(round(about + self.between(-9, 9)), 2020)))
        return self.mains[-1]

    def valve(self, end: Point, towards: Point) -> None:
        """A few metres from the junction, and drawn a little off the line."""
        along = end + self.between(3, 8) * (towards - end) / abs(towards - end)
        self.valves.append(self.near(along, self.between(0, 0.25)))

    def houses(self, a: Point, b: Point, count: float) -> None:
        """One point for the houses of a stretch of street, set back from the main."""
        beside = (a + b) / 2 + 12j * (b - a) / abs(b - a)
        self.customers.append((beside, max(1, round(count * self.between(0.6, 1.4)))))


def on_ground(i: float, j: float) -> Point:
    """The grid, bent so that streets curve and blocks differ."""
    x = i + 0.55 * math.sin(j / 2.3 + 0.6) + 0.22 * math.sin(1.7 * i) + 0.13 * math.sin(1.3 * j + i)
    y = j + 0.7 * math.sin(i / 3.4) + 0.2 * math.sin(1.9 * j) + 0.12 * math.sin(1.1 * i - j)
    return BLOCK * complex(x, y)


def _course(a: tuple[float, float], b: tuple[float, float], steps: int = 3) -> list[Point]:
    shares = [step / steps for step in range(steps + 1)]
    return [on_ground(a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])) for share in shares]


def _year(place: Place) -> float:
    return 1912 + 8 * math.dist(place, CENTRE)


def _trunk(a: Place, b: Place) -> int:
    """The diameter of the trunk main in that street, or 0."""
    if a[1] == b[1] == HIGH_STREET:
        return 250
    across = a[1] == b[1] in BRIDGES and a[0] >= 4 and b[0] <= 17
    along = a[0] == b[0] in (4, 11, 17) and a[1] >= BRIDGES[0] and b[1] <= BRIDGES[-1]
    return 150 if across or along else 0


def _chance_of_loop(place: Place) -> float:
    return 0.7 if _year(place) < 1950 else 0.3


def _lay_streets(borough: Borough, streets: list[tuple[Place, Place]]) -> None:
    """A main that runs east may go on past a junction, so that others end on its side."""
    eastward: dict[Place, Main] = {}  # by the place where it ends
    for a, b in streets:
        points, mm = _course(a, b), _trunk(a, b) or 100
        before = eastward.get(a) if a[1] == b[1] else None
        if before and before.mm == mm and before.metres < 1.5 * BLOCK and borough.happens(0.4):
            before.parts[0] += points[1:]
            eastward[b] = before
        elif a[1] == b[1]:
            eastward[b] = borough.lay(points, mm, _year(a))
        else:
            borough.lay(points, mm, _year(a))
        for end, towards in (points[:2], points[:-3:-1]):
            if borough.happens(0.8 if _trunk(a, b) else 0.5):
                borough.valve(end, towards)
        if not a[0] < RIVER < b[0]:
            borough.houses(*points[1:3], 30 - 1.4 * math.dist(a, CENTRE))


def _lay_closes(borough: Borough, places: list[Place]) -> None:
    for i, j in places:
        if _year((i, j)) > 1950 and i != int(RIVER) and borough.happens(0.25):
            points = [on_ground(i, j), on_ground(i + 0.3, j + 0.35), on_ground(i + 0.6, j + 0.5)]
            borough.lay(points, 63, borough.between(1995, 2015))
            borough.valve(*points[:2])
            borough.houses(*points[1:], 10)


def _lay_supply(borough: Borough) -> None:
    ways = {
        "works": ((-3, 9), (0, HIGH_STREET), 1966),
        "borehole": ((COLUMNS + 1, 5), (COLUMNS - 1, HIGH_STREET), 1988),
    }
    for name, (source, town, year) in ways.items():
        points = _course(source, town, 6)
        borough.lay(points, 300, year)
        borough.valve(points[-1], points[-2])
        borough.sources[name] = points[0]


def untidy(borough: Borough) -> None:
    """Ends that nearly meet, lost dates, a main in two parts, one never drawn, stray valves and an island."""
    for main in borough.mains:
        main.is_dated = not borough.happens(0.015)
        if main.mm == 100 and borough.happens(0.06):
            main.parts[0][-1] = borough.near(main.parts[0][-1], borough.between(0.05, 0.2))
    longest = max(borough.mains, key=lambda main: main.metres)
    longest.parts = [longest.parts[0][:3], longest.parts[0][2:]]
    borough.mains.append(Main([], 100, 1971))
    borough.valves += [on_ground(6.5, 9.5), on_ground(15.5, 4.4)]
    # A new estate, whose main was drawn 3 m short of the street that feeds it
    road = _course((8, 0), (8, -1.2))
    road[0] += 3 * (road[1] - road[0]) / abs(road[1] - road[0])
    for points in (road, _course((8, -1.2), (7, -1.2)), _course((8, -1.2), (9, -1.2))):
        borough.mains.append(Main([points], 90, 2019))
        borough.houses(*points[1:3], 12)


def invented() -> Borough:
    borough = Borough()
    grid = [(i, j) for i in range(COLUMNS) for j in range(ROWS)]
    places = [(i, j) for i, j in grid if math.hypot((i - 10.5) / 11, (j - 7) / 7.4) < 1]
    _lay_streets(borough, streets_between(places, RIVER, _trunk, _chance_of_loop, borough.chance))
    _lay_closes(borough, places)
    _lay_supply(borough)
    untidy(borough)
    return borough


def break_times(borough: Borough, main: Main) -> list[datetime]:
    """By inversion: the breaks expected from its laying to an age are `scale` × age ** shape."""
    material = MATERIALS[main.material]
    factor = gamma.ppf(borough.chance.random(), 1 / HETEROGENEITY, scale=HETEROGENEITY)
    scale = factor * main.metres / 1000 * material.rate_at_50 * 50 ** (1 - material.shape) / material.shape
    laid = datetime(main.laid, 7, 1)
    first, last = (max(0, (LOG_OPENS + years * YEAR - laid) / YEAR) for years in (0, LOG_YEARS))
    expected, times = scale * first**material.shape, []
    while (expected := expected - math.log(1 - borough.chance.random())) < scale * last**material.shape:
        times.append(laid + (expected / scale) ** (1 / material.shape) * YEAR)
    return times


def break_log(borough: Borough, mains: dict[str, Main]) -> str:
    rows = []
    for name, main in mains.items():
        for reported in break_times(borough, main):
            restored = reported + timedelta(hours=borough.lognormal(MATERIALS[main.material].repair, 0.6))
            rows.append(f"{reported:%Y-%m-%d %H:%M},{name},{restored:%Y-%m-%d %H:%M}\n")
    return "".join(["date,pipe,restored\n", *sorted(rows)])


def _xy(point: Point) -> list[float]:
    return [round((ORIGIN + point).real, 2), round((ORIGIN + point).imag, 2)]


def _main_feature(name: str, main: Main) -> tuple[dict, dict | None]:
    per_km = (130_000 + 900 * main.mm) * (1.3 if main.laid < 1940 else 1)  # The old centre is dear to dig.
    properties = {
        "id": name,
        "material": main.material,
        "diameter (mm)": main.mm,
        "laid": main.laid if main.is_dated else None,
        "renewal_cost": round(per_km, -3),
    }
    parts = [[_xy(point) for point in part] for part in main.parts]
    if len(parts) == 1:
        return properties, {"type": "LineString", "coordinates": parts[0]}
    return properties, {"type": "MultiLineString", "coordinates": parts} if parts else None


def _point(coordinates: list[float]) -> dict:
    return {"type": "Point", "coordinates": coordinates}


def _layer(features: list[tuple[dict, dict | None]], crs: int | None = CRS) -> str:
    """GeoJSON that names its CRS as QGIS does. With none it is in WGS 84."""
    named = f'"crs":{{"type":"name","properties":{{"name":"urn:ogc:def:crs:EPSG::{crs}"}}}},' if crs else ""
    lines = ",\n".join(
        json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, separators=(",", ":"))
        for properties, geometry in features
    )
    return f'{{"type":"FeatureCollection",{named}"features":[\n{lines}\n]}}\n'


def files() -> dict[str, str]:
    borough = invented()
    mains = {f"M{number:04}": main for number, main in enumerate(borough.mains, 1)}
    valves = [({"id": f"V{nth:03}"}, _point(_xy(point))) for nth, point in enumerate(borough.valves, 1)]
    sources = [({"id": name}, _point(_xy(point))) for name, point in borough.sources.items()]
    to_degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform
    customers = [
        ({"id": f"C{nth:03}", "customers": count}, _point([round(d, 6) for d in to_degrees(*_xy(point))]))
        for nth, (point, count) in enumerate(borough.customers, 1)
    ]
    return {
        "borough-mains.geojson": _layer([_main_feature(name, main) for name, main in mains.items()]),
        "borough-valves.geojson": _layer(valves),
        "borough-sources.geojson": _layer(sources),
        "borough-customers.geojson": _layer(customers, crs=None),
        "borough-breaks.csv": break_log(borough, mains),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "scenarios"
    for name, text in files().items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
