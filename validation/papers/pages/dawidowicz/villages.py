"""Generated villages, as scenarios with their files.

EPANET takes demand at nodes. So each section is two half pipes with its demand between them, and with a
valve at each outer end: a break in either half shuts the section and its own consumers.
"""

import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import simwds

from .paper import LEAST_SHARE, READINESS, VALVES_EVERY

SOURCE, HEAD = "works", 45  # m above the level ground
PEAK = 0.25  # litres a second for each km
BORES = {"PVC 90": 81, "PVC 110": 99, "PVC 160": 145, "cast iron": 100, "steel": 100}  # mm
REPAIR = {"law": "gamma", "mean": "12 h", "cv": 0.5}


class Road(NamedTuple):
    start: str
    end: str
    metres: float
    material: str
    transit: bool = False


@dataclass(frozen=True)
class Village:
    roads: tuple[Road, ...]
    peak: float = PEAK

    @property
    def metres(self) -> float:
        return sum(road.metres for road in self.roads)

    @property
    def one_section(self) -> float:
        """The longest section's share of the demand: N_gr before its floor."""
        return VALVES_EVERY / sum(road.metres for road in self.roads if not road.transit)

    def sections(self) -> dict[str, Road]:
        found = {}
        for number, road in enumerate(self.roads, 1):
            count = math.ceil(road.metres / VALVES_EVERY)
            ends = [road.start, *(f"v{number}.{n}" for n in range(1, count)), road.end]
            for n in range(count):
                found[f"{number}.{n + 1}"] = Road(*ends[n : n + 2], road.metres / count, *road[3:])
        return found

    def by_connectivity(self, floor: float = LEAST_SHARE) -> simwds.Scenario:
        pipes = {
            number: {
                "from": start,
                "to": end,
                "length": f"{metres} m",
                "material": material,
                "transit": transit,
            }
            for number, (start, end, metres, material, transit) in enumerate(self.roads, 1)
        }
        valves = {"every": f"{VALVES_EVERY} m"}
        return self._scenario(floor, pipes=pipes, sources=SOURCE, demand="length", valves=valves)

    def by_pressure(self, folder: Path) -> simwds.Scenario:
        file, attributes, valves = self.write(folder, "village")
        keys = {"file": file, "attributes": attributes, "valves": valves}
        return self._scenario(LEAST_SHARE, **keys, service="pressure", required_pressure="20 m")

    def _scenario(self, floor: float, **network: Any) -> simwds.Scenario:
        rules = [{"where": {"material": name}, "readiness_per_km": k} for name, k in READINESS.items()]
        network |= {"failures": rules, "defaults": {"repair": REPAIR}}
        network |= {"down_when": {"unserved_over": floor, "one_section": f"{VALVES_EVERY} m"}}
        return simwds.load({"network": network, "simulation": {"warmup": "1 month", "horizon": "121 months"}})

    def write(self, folder: Path, name: str) -> list[Path]:
        halves = {
            f"{section}{half}": (node, f"c{section}", road)
            for section, road in self.sections().items()
            for half, node in zip("ab", road[:2], strict=True)
        }
        files = {
            folder / f"{name}.inp": self._epanet(halves),
            folder / f"{name}-pipes.csv": [
                "id,material,transit",
                *(f"{n},{h[2].material},{str(h[2].transit).lower()}" for n, h in halves.items()),
            ],
            folder / f"{name}-valves.csv": ["link,node", *(f"{n},{h[0]}" for n, h in halves.items())],
        }
        for path, lines in files.items():
            path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
        return list(files)

    def _epanet(self, halves: dict[str, tuple[str, str, Road]]) -> list[str]:
        demands = {end: 0.0 for end, _, _ in halves.values() if end != SOURCE}
        demands |= {
            mid: self.peak * road.metres / 1000 * (not road.transit) for _, mid, road in halves.values()
        }
        pipes = [
            f"{name} {end} {mid} {road.metres / 2:.6f} {BORES[road.material]} {_roughness(road)}"
            for name, (end, mid, road) in halves.items()
        ]
        return [
            *("[TITLE]", "An invented village at its peak hour"),
            *("[JUNCTIONS]", *(f"{node} 0 {demand:.8g}" for node, demand in demands.items())),
            *("[RESERVOIRS]", f"{SOURCE} {HEAD}", "[PIPES]", *pipes),
            *("[OPTIONS]", "Units LPS", "Headloss H-W", "[END]"),
        ]


def _roughness(road: Road) -> int:
    return 140 if road.material.startswith("PVC") else 100


BUNDLED = Village(
    (
        Road(SOURCE, "a", 1300, "PVC 160", transit=True),
        Road("a", "b", 850, "PVC 160"),
        Road("b", "c", 620, "cast iron"),
        Road("c", "a", 1140, "PVC 90"),
        Road("b", "d", 1710, "PVC 110"),
        Road("c", "e", 480, "steel"),
        Road("d", "f", 900, "PVC 90"),
    ),
    peak=1.6,
)


def generated(seed: int, metres: float, with_rings: bool) -> Village:
    """Roads grow at random over a grid from the end of a transit main. With rings, some of them meet."""
    chance, places, ways = random.Random(seed), [(0, 0)], {}
    transit = Road(SOURCE, "0_0", round(chance.uniform(100, 1200)), "PVC 160", transit=True)
    meeting = chance.uniform(0.05, 0.4) * with_rings
    while transit.metres + sum(ways.values()) < metres:
        a = chance.choice(places if chance.random() < 0.3 else places[-3:])
        dx, dy = chance.choice([(0, 1), (1, 0), (0, -1), (-1, 0)])
        b = (a[0] + dx, a[1] + dy)
        if (a, b) not in ways and (b, a) not in ways and (b not in places or chance.random() < meeting):
            ways[a, b] = round(chance.uniform(400, 1200))
            places += [] if b in places else [b]
    beyond = _metres_beyond(ways)
    roads = [
        Road("{}_{}".format(*a), "{}_{}".format(*b), m, _material(beyond[a, b], chance))
        for (a, b), m in ways.items()
    ]
    return Village((transit, *roads))


def _metres_beyond(ways: dict[Any, int]) -> dict[Any, float]:
    """The length that each road feeds, along the tree by which the village grew."""
    first = {b: (a, b) for a, b in reversed(ways)}
    fed, beyond = {}, {}
    for (a, b), metres in reversed(ways.items()):
        beyond[a, b] = metres + fed.get(b, 0) * (first[b] == (a, b) and b != (0, 0))
        fed[a] = fed.get(a, 0) + beyond[a, b]
    return beyond


def _material(metres_fed: float, chance: random.Random) -> str:
    if metres_fed > 12_000:
        return "PVC 160"
    usual = "PVC 110" if metres_fed > 5_000 else "PVC 90"
    return chance.choices([usual, "cast iron", "steel"], [8, 1, 1])[0]
