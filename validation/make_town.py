"""Writes the files of the invented town: `python validation/make_town.py [FOLDER]`.

A pump lifts water from the works through one rising main, and starts and stops by the level of the tank on
the hill to the east. A river parts the old centre from the east bank, with two crossings, and a hamlet lies
at the end of a long branch. Demand peaks in the morning and in the evening.
"""

import math
import random
import sys
from dataclasses import dataclass, field
from pathlib import Path

from street_plan import Place, streets_between

SEED = 7
COLUMNS, ROWS, BLOCK = 19, 13, 170  # the grid of streets, and metres between them
CENTRE, RIVER, HIGH_STREET, NORTH_BRIDGE = (6, 6), 11.5, 6, 10
LITRES_A_DAY = 450  # for each customer
# Each hour's demand over the day's mean, from midnight
NIGHT, MORNING = (0.45, 0.35, 0.3, 0.3, 0.35, 0.6), (1.15, 1.6, 1.55, 1.3, 1.15, 1.1)
AFTERNOON, EVENING = (1.15, 1.1, 1.0, 1.0, 1.1, 1.3), (1.55, 1.55, 1.35, 1.15, 0.9, 0.65)
TANK_HOURS, TANK_DEPTH = 8, 4  # of mean demand, and metres, between its least level and that at time 0
# The tank's levels. With these and the pump's duty, each day is like the last, which makes a run quick.
PUMP_STARTS, PUMP_STOPS = 3.9, 4.9
ROUGHNESS = {"cast iron": 95, "asbestos cement": 130, "steel": 110, "ductile iron": 125, "PE": 145}


@dataclass
class Node:
    x: float
    y: float
    customers: int

    @property
    def elevation(self) -> float:
        hill = 34 * math.exp(-((math.dist((self.x, self.y), (3500, 1250)) / 1000) ** 2))
        return 100 + 0.004 * abs(self.x - RIVER * BLOCK) + hill


@dataclass
class Pipe:
    start: str
    end: str
    mm: int
    laid: int
    material: str


@dataclass
class Town:
    chance: random.Random = field(default_factory=lambda: random.Random(SEED))
    nodes: dict[str, Node] = field(default_factory=dict)
    pipes: dict[str, Pipe] = field(default_factory=dict)

    def between(self, low: float, high: float) -> float:
        """Only `random()` is promised to give the same numbers in every version of Python."""
        return low + (high - low) * self.chance.random()

    def junction(self, x: float, y: float, customers: float) -> str:
        name = f"J{len(self.nodes) + 1}"
        x, y = x + self.between(-35, 35), y + self.between(-35, 35)
        self.nodes[name] = Node(x, y, round(customers * self.between(0.5, 1.5)))
        return name

    def lay(self, start: str, end: str, mm: int, about: float, material: str = "", name: str = "") -> None:
        laid = min(round(about + self.between(-8, 8)), 2020)
        self.pipes[name or f"P{len(self.pipes) + 1}"] = Pipe(start, end, mm, laid, material or _usual(laid))

    def length(self, pipe: Pipe) -> int:
        start, end = self.nodes[pipe.start], self.nodes[pipe.end]
        return round(1.05 * math.dist((start.x, start.y), (end.x, end.y)))


def _usual(laid: int) -> str:
    eras = {1958: "cast iron", 1976: "asbestos cement", 1995: "ductile iron"}
    return next((material for until, material in eras.items() if laid < until), "PE")


def invented() -> Town:
    town = Town()
    places = [
        (i, j) for i in range(COLUMNS) for j in range(ROWS) if math.hypot((i - 9) / 9.6, (j - 6) / 6.6) < 1
    ]
    names = {
        (i, j): town.junction(i * BLOCK, j * BLOCK, 34 - 2.2 * math.dist((i, j), CENTRE)) for i, j in places
    }
    for a, b in streets_between(places, RIVER, _main, _chance_of_loop, town.chance):
        town.lay(names[a], names[b], _main(a, b) or (100 if _year(a) < 1975 else 90), _year(a))
    _closes(town, names)
    _hamlet(town, names[6, 0])
    _works(town, names[0, HIGH_STREET], names[COLUMNS - 1, HIGH_STREET])
    return town


def _year(place: Place) -> float:
    return 1915 + 9 * math.dist(place, CENTRE)


def _main(a: Place, b: Place) -> int:
    """The diameter of the main in that street, or 0."""
    if a[1] == b[1] == HIGH_STREET:
        return 200
    across = a[1] == b[1] in (2, NORTH_BRIDGE) and a[0] >= 3 and b[0] <= (15 if a[1] == NORTH_BRIDGE else 10)
    along = a[0] == b[0] in (3, 10, 15) and a[1] >= 2 and b[1] <= NORTH_BRIDGE
    return 150 if across or along else 0


def _chance_of_loop(place: Place) -> float:
    return 0.6 if _year(place) < 1950 else 0.12


def _closes(town: Town, names: dict[Place, str]) -> None:
    for (i, j), name in names.items():
        if _year((i, j)) > 1950 and i != int(RIVER) and town.between(0, 1) < 0.25:
            close = town.junction((i + 0.5) * BLOCK, (j + 0.5) * BLOCK, 9)
            town.lay(name, close, 63, town.between(2004, 2015))


def _hamlet(town: Town, last: str) -> None:
    for step in range(1, 7):
        reached = town.junction(1020 - 260 * step, -150 * step, 3 if step < 5 else 30)
        town.lay(last, reached, 100, 1948)
        last = reached
    for x, y in ((-750, -800), (-600, -1120)):
        town.lay(last, town.junction(x, y, 30), 80, 1966)


def _works(town: Town, west: str, east: str) -> None:
    town.nodes |= {"works": Node(-1300, 1500, 0), "outlet": Node(-1220, 1470, 0), "tank": Node(3500, 1250, 0)}
    town.lay("outlet", west, 250, 1962, "steel", "rising-main")
    town.lay(east, "tank", 200, 1984, name="tank-main")


def epanet_file(town: Town) -> list[str]:
    flows = {name: node.customers * LITRES_A_DAY / 86400 for name, node in town.nodes.items()}
    total, nodes = sum(flows.values()), town.nodes
    across = 2 * math.sqrt(total * 3.6 * TANK_HOURS / TANK_DEPTH / math.pi)
    sections = {
        "TITLE": ["An invented town"],
        "JUNCTIONS": [";id elevation demand"]
        + [f"{n} {nodes[n].elevation:.1f} {flows[n]:.4f}" for n in nodes if n not in ("works", "tank")],
        "RESERVOIRS": [";id head", "works 105"],
        "TANKS": [
            ";id elevation level least most diameter volume",
            f"tank 160 {TANK_DEPTH + 0.5} 0.5 {TANK_DEPTH + 1} {across:.2f} 0",
        ],
        "PIPES": [";id from to length diameter roughness"]
        + [
            f"{n} {p.start} {p.end} {town.length(p)} {p.mm} {ROUGHNESS[p.material]}"
            for n, p in town.pipes.items()
        ],
        "PUMPS": ["pump works outlet HEAD duty"],
        "CURVES": [f"duty {1.52 * total:.0f} 65"],
        "PATTERNS": [f"day {' '.join(map(str, hours))}" for hours in (NIGHT, MORNING, AFTERNOON, EVENING)],
        "CONTROLS": [
            f"LINK pump OPEN IF NODE tank BELOW {PUMP_STARTS}",
            f"LINK pump CLOSED IF NODE tank ABOVE {PUMP_STOPS}",
        ],
        "TIMES": ["Duration 168:00", "Hydraulic Timestep 1:00", "Pattern Timestep 1:00"],
        "OPTIONS": ["Units LPS", "Headloss H-W", "Pattern day"],
        "COORDINATES": [f"{name} {node.x:.0f} {node.y:.0f}" for name, node in nodes.items()],
    }
    return [*(line for name, lines in sections.items() for line in (f"[{name}]", *lines, "")), "[END]"]


def pipe_table(town: Town) -> list[str]:
    def cost(pipe: Pipe) -> int:
        """Per km. Digging is dearer in the old centre."""
        return round((120_000 + 900 * pipe.mm) * (1.4 if pipe.laid < 1945 else 1))

    rows = [f"{name},{pipe.material},{pipe.laid},{cost(pipe)}" for name, pipe in town.pipes.items()]
    return ["id,material,laid,renewal_cost", *rows]


def valve_table(town: Town) -> list[str]:
    """Old streets have the fewest valves, and most branches off a main have one."""
    on_mains = {node for pipe in town.pipes.values() if pipe.mm >= 150 for node in (pipe.start, pipe.end)}
    rows = ["link,node", "pump,works", "pump,outlet"]
    for name, pipe in town.pipes.items():
        for node in (pipe.start, pipe.end):
            share = 0.8 if pipe.mm < 150 and node in on_mains else 0.22 if pipe.laid < 1958 else 0.36
            if name.endswith("main") or town.between(0, 1) < share:
                rows.append(f"{name},{node}")
    return rows


def files() -> dict[str, str]:
    town = invented()
    customers = [f"{name},{node.customers}" for name, node in town.nodes.items() if node.customers]
    lines = {
        "town.inp": epanet_file(town),
        "town-pipes.csv": pipe_table(town),
        "town-valves.csv": valve_table(town),
        "town-customers.csv": ["node,customers", *customers],
    }
    return {name: "\n".join(own) + "\n" for name, own in lines.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "scenarios"
    for name, text in files().items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
