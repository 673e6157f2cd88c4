"""Junctions, reservoirs and tanks, in the file's own units."""

import math
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.clean_copy import Row, node_id
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.network.routine import Demand
from simwds.readers.epanet.options import Options
from simwds.readers.epanet.rows import Sections, amount, at_most, index_ids, keyword, look_up, need, number
from simwds.readers.epanet.series import Curves, Patterns

MOST_TANKS = 10_000
ROUNDING = 1e-6  # by which EPANET lets a volume curve fall short of its tank's levels
_TANK_COLUMNS = ("starting level", "minimum level", "maximum level", "diameter")


class Nodes(NamedTuple):
    ids: dict[str, int]
    demand: Array
    is_reservoir: Array
    storage: Array
    copy: Sections
    demands: tuple[Demand, ...]  # of which `demand` is the mean

    def is_junction(self, node: int) -> bool:
        return node < len(self.copy["JUNCTIONS"])


def nodes_of(sections: Sections, patterns: Patterns, curves: Curves, options: Options) -> Nodes:
    junctions = sections["JUNCTIONS"]
    stores = sections["RESERVOIRS"] + sections["TANKS"]
    if not junctions:
        raise InputError("it has no junctions", "Give an EPANET input file (.inp), with its [JUNCTIONS].")
    if not stores:
        raise InputError("it has no reservoir or tank", "Add one under [RESERVOIRS] or [TANKS].")
    at_most(stores, MOST_TANKS, "reservoirs and tanks")
    ids = index_ids(junctions + stores, "node")
    demand, demands = _demands(sections, ids, patterns, options)
    copy: dict[str, list[Row]] = {"JUNCTIONS": [], "RESERVOIRS": [], "TANKS": []}
    for node, (row, mean) in enumerate(zip(junctions, demand.tolist(), strict=False)):
        elevation = number(row, 1, "elevation") if row.words[1:] else 0.0
        copy["JUNCTIONS"].append(Row(row.line, [node_id(node), repr(elevation), repr(mean)]))
    storage = np.full(len(ids), np.nan)
    for node, row in enumerate(stores, len(junctions)):
        # EPANET tells a reservoir from a tank by its number of words, whichever section it is in.
        if len(row.words) <= 3:
            words = [repr(number(row, 1, "head")), *([patterns.use(row, 2)] if row.words[2:] else [])]
            copy["RESERVOIRS"].append(Row(row.line, [node_id(node), *words]))
        else:
            words, storage[node] = _tank(row, curves)
            copy["TANKS"].append(Row(row.line, [node_id(node), *words]))
    copy["EMITTERS"] = _emitters(sections["EMITTERS"], ids, len(junctions))
    is_reservoir = (np.arange(len(ids)) >= len(junctions)) & np.isnan(storage)
    return Nodes(ids, demand, is_reservoir, storage, copy, demands)


def _demands(
    sections: Sections, ids: dict[str, int], patterns: Patterns, options: Options
) -> tuple[Array, tuple[Demand, ...]]:
    """Each node's mean demand, and its parts. Rows of [DEMANDS] replace that on a junction's own line."""
    junctions = sections["JUNCTIONS"]
    demand = np.zeros(len(ids))
    categories: dict[int, list[Demand]] = {}
    multipliers = dict(options.multipliers)
    for row in sections["DEMANDS"]:
        if row.words[0] not in ids and row.words[0].upper().startswith("MULT"):  # up to EPANET 2.2
            multipliers[row.line] = amount(row, 1, "demand multiplier", zero=False)
            continue
        node = look_up(row, 0, "node", ids)
        categories.setdefault(node, []).append(
            Demand(node, number(row, 1, "demand"), patterns.of_demand(row, 2))
        )
    multiplier, demands = multipliers[max(multipliers)], []
    for node, row in enumerate(junctions):
        own = [Demand(node, number(row, 2, "demand"), patterns.of_demand(row, 3))] if row.words[2:] else []
        parts = categories.get(node, own)
        demand[node] = math.fsum(part.base * patterns.mean(part.pattern) for part in parts)
        demands += [part._replace(base=multiplier * part.base) for part in parts if part.base]
    return multiplier * demand, tuple(demands)


def _tank(row: Row, curves: Curves) -> tuple[list[str], float]:
    """Its words in the copy, and its usable volume: NaN with no diameter, which makes it a reservoir."""
    need(row, "id", "elevation", *_TANK_COLUMNS)
    sizes = [amount(row, place, what) for place, what in enumerate(_TANK_COLUMNS, 2)]
    start, lowest, highest, diameter = sizes
    if diameter and not lowest <= start <= highest:
        cause = f"the tank starts at level {start:g}, outside its range of {lowest:g} to {highest:g}"
        raise InputError(cause, "Correct its levels.", line=row.line)
    least_volume = amount(row, 6, "minimum volume") if row.words[6:] else 0.0
    curve = "*"
    volume = math.pi / 4 * diameter**2 * (start - lowest)
    if row.words[7:] and row.words[7][:1] not in ("", "*"):
        curve, points = curves.use(row, 7)
        if diameter:
            volume = _volume_on_curve(row, points, start, lowest, highest)
    overflows = keyword(row, 8, "overflow setting", ("YES", "NO")) if row.words[8:] else "NO"
    numbers = [number(row, 1, "elevation"), *sizes, least_volume]
    return [*map(repr, numbers), curve, overflows], volume if diameter else math.nan


def _volume_on_curve(
    row: Row, points: list[tuple[float, float]], start: float, lowest: float, highest: float
) -> float:
    levels, volumes = np.transpose(points)
    covers = levels[0] - ROUNDING <= lowest and highest <= levels[-1] + ROUNDING
    if len(points) < 2 or not covers or (np.diff(volumes) < 0).any():
        remedy = "Give volumes that rise with the level, from the tank's minimum level to its maximum."
        raise InputError("the volume curve does not fit the tank", remedy, line=row.line)
    return float(np.interp(start, levels, volumes) - np.interp(lowest, levels, volumes))


def _emitters(rows: list[Row], ids: dict[str, int], junctions: int) -> list[Row]:
    found = [(row.line, look_up(row, 0, "node", ids), amount(row, 1, "coefficient")) for row in rows]
    return [Row(line, [node_id(node), repr(value)]) for line, node, value in found if node < junctions]
