"""The nodes and links of a network as its file or table gives them, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from simwds.model import units
from simwds.model.description import Array, identifier
from simwds.model.errors import InputError, shown, under
from simwds.model.headings import name_and_length_unit
from simwds.model.network.attributes import (
    Attribute,
    Attributes,
    InlineTable,
    Table,
    check_ids,
    column_named,
    folded,
    required_column,
)
from simwds.model.network.control_rules import ControlRule
from simwds.model.network.routine import Routine
from simwds.model.network.shapes import GROUND_LENGTH, Layer, Shapes

PIPE_TYPES, PUMP_TYPES = ("PIPE", "CV"), ("PUMP",)
VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
ONE_WAY_TYPES = ("CV", "PUMP", "PRV", "PSV")

HEADINGS = {
    "id": ("id", "pipe", "pipe id", "link", "link id", "name"),
    "from": ("from", "from node", "node1", "start node"),
    "to": ("to", "to node", "node2", "end node"),
    "length": ("length",),
    "diameter": ("diameter",),
    "laid": ("laid", "year laid", "installed", "installation date", "install date", "year installed"),
}
USUAL_UNITS = {"length": "m", "diameter": "mm"}


@dataclass(frozen=True, eq=False)
class Pipework:
    links: list[str]
    link_type: Array  # one of the types above
    start: Array  # indexes of nodes
    end: Array
    length: Array  # 0 for pumps and valves
    diameter: Array  # NaN where it is not known
    closed: Array  # permanently: nothing in the file opens it
    nodes: list[str]
    demand: Array  # the mean, in m³/s; below 0 where water comes in
    is_reservoir: Array
    storage: Array  # m³ between a tank's starting and minimum levels; NaN for any other node
    coordinates: Array  # [node, x and y]; NaN where there are none
    bends: Mapping[int, Array] = field(default_factory=dict)  # by link: the points between its ends
    attributes: Mapping[str, Attribute] = field(default_factory=dict)  # by folded name
    epanet_text: str | None = None  # a copy of the EPANET file that is safe to hand to EPANET
    notes: tuple[str, ...] = ()
    fixed_open: tuple[int, ...] = field(default=(), compare=False)  # PRVs and PSVs that pass water both ways
    control_rules: tuple[ControlRule, ...] = field(default=(), compare=False)  # of an EPANET file
    duration: float = field(default=0.0, compare=False)  # of the run that an EPANET file describes
    required_pressure: float | None = field(default=None, compare=False)  # in m; only `init` reads it
    routine: Routine | None = field(default=None, compare=False)  # of an EPANET file
    shapes: Shapes | None = None  # of a GIS layer, with a feature for each link

    @property
    def kind(self) -> Array:
        """`pipe`, `pump` or `valve`, for each link."""
        is_pipe, is_pump = np.isin(self.link_type, PIPE_TYPES), np.isin(self.link_type, PUMP_TYPES)
        return np.select([is_pipe, is_pump], ["pipe", "pump"], "valve")

    @property
    def one_way(self) -> Array:
        """Whether each link passes water only from its start to its end."""
        one_way = np.isin(self.link_type, ONE_WAY_TYPES)
        one_way[list(self.fixed_open)] = False
        return one_way

    @property
    def has_topology(self) -> bool:
        """A table of pipes may say nothing of their ends."""
        return bool(self.nodes)

    def with_attributes(self, table: Table) -> "Pipework":
        column = self._own_id_column(table) or column_named(table, HEADINGS["id"])
        column = column or next(name for name in table.columns if name)
        check_ids(table, column)
        row_of = {name: row for row, name in enumerate(table.text(column))}
        rows = np.array([row_of.get(link, -1) for link in self.links])
        if not (found := int((rows >= 0).sum())):
            raise InputError(
                f"no id in its column {column!r} is a link's", "Call the column of pipe ids `id`."
            )
        unmatched = len(table) - found
        notes = [f"{unmatched:,} rows of attributes match no link, and are left out."] if unmatched else []
        named = {key: own for key, own in self.attributes.items() if key in HEADINGS and own.is_named}
        attributes = Attributes({**self.attributes, **_attributes(table, rows), **named})
        return replace(self, attributes=attributes, notes=(*self.notes, *table.notes, *notes))

    def _own_id_column(self, table: Table) -> str | None:
        """Tables that come from the same GIS as a layer of pipes head their ids as it does."""
        if self.shapes is None or (column := self.attributes["id"].column) not in table:
            return None
        table.named.add(folded(column))
        return column


def parse_pipes(given: object) -> Pipework:
    if isinstance(given, Pipework):
        return given
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{shown(given)} gives no pipes", "Write {1: {from: a, to: b, length: 450 m}}.")
    pipes = {}
    for name, pipe in given.items():
        with under(str(name)):
            if not isinstance(pipe, Mapping) or pipe.get("length") is None:
                raise InputError("it has no length", "Write it like {from: a, to: b, length: 450 m}.")
            cells = dict(pipe)
            for key in ("length", "diameter"):
                with under(key):
                    metres = units.length(pipe.get(key) or "0 m")
                if units.is_product(pipe.get(key)):
                    cells[key] = f"{metres!r} m"
        pipes[identifier(name)] = cells
    return pipework_of(InlineTable(pipes))


def pipework_of(table: Table, named: Mapping[str, str] = {}, given_units: Mapping[str, str] = {}) -> Pipework:
    """From a table of pipes. `named` gives the headings that are not the usual ones."""
    shapes = table.shapes if isinstance(table, Layer) else None
    if isinstance(table, Layer):
        named = {"length": GROUND_LENGTH, **named, "id": table.id_column}
    headings = {key: named.get(key) or column_named(table, usual) for key, usual in HEADINGS.items()}
    ids = headings["id"] or next(name for name in table.columns if name)
    check_ids(table, ids)
    count = len(table)
    notes = list(table.notes)
    sizes = {"diameter": np.full(count, np.nan)}
    for key in ("length", "diameter") if headings["diameter"] else ("length",):
        column = headings[key] or required_column(table, HEADINGS[key])
        sizes[key] = _metres(
            table, column, given_units.get(key) or name_and_length_unit(column)[1], key, notes
        )
    nodes: list[str] = []
    start = end = np.full(count, -1)
    if _names_ends(table, headings["from"], headings["to"]):
        ends = (headings[key] or required_column(table, HEADINGS[key]) for key in ("from", "to"))
        nodes, start, end = _ends(table, *ends)
    attributes = _attributes(table, np.arange(count))
    return Pipework(
        links=table.text(ids).tolist(),
        link_type=np.full(count, "PIPE"),
        start=start,
        end=end,
        closed=np.zeros(count, bool),
        nodes=nodes,
        demand=np.zeros(len(nodes)),
        is_reservoir=np.zeros(len(nodes), bool),
        storage=np.full(len(nodes), np.nan),
        coordinates=np.full((len(nodes), 2), np.nan),
        attributes=Attributes(
            attributes | {key: attributes[folded(heading)] for key, heading in named.items()}
        ),
        notes=tuple(notes),
        length=sizes["length"],
        diameter=sizes["diameter"],
        shapes=shapes,
    )


def _attributes(table: Table, rows: Array) -> dict[str, Attribute]:
    """Each column by its heading, and one such as `depth (cm)` by its name without the unit too."""
    whole = {folded(column): Attribute(table, column, rows) for column in table.columns if column}
    parts = {heading: name_and_length_unit(heading) for heading in whole}
    by_name = {name: whole[heading] for heading, (name, unit) in parts.items() if unit}
    if laid := column_named(table, HEADINGS["laid"]):
        by_name["laid"] = whole[folded(laid)]
    return Attributes(by_name | whole)


def _metres(table: Table, column: str, unit: str, key: str, notes: list[str]) -> Array:
    numbers, own_units = table.quantities(column)
    if not unit and ((own_units == "") & ~np.isnan(numbers)).any():
        notes.append(f"The column {column!r} gives no unit, so it is read in {USUAL_UNITS[key]}.")
    factors = np.array(
        [units.METRES.get((own or unit or USUAL_UNITS[key]).lower(), np.nan) for own in own_units]
    )
    faults = {
        "this is not a unit of length": np.isnan(factors),
        "it is negative": numbers < 0,
        "it is blank": np.isnan(numbers) & (key == "length"),
    }
    for cause, rows in faults.items():
        if rows.any():
            raise table.error(int(rows.argmax()), column, cause, f"Give a {key} of 0 or more, such as 450 m.")
    return numbers * factors


def _names_ends(table: Table, start: str | None, end: str | None) -> bool:
    """A layer has its geometry to go by, so its columns of nodes count only if they are complete."""
    if isinstance(table, Layer):
        return all(column and (table.text(column) != "").all() for column in (start, end))
    return bool(start or end)


def _ends(table: Table, *columns: str) -> tuple[list[str], Array, Array]:
    index: dict[str, int] = {}
    ends = []
    for column in columns:
        names = table.text(column)
        if (blank := names == "").any():
            raise table.error(
                int(blank.argmax()), column, "it names no node", "Give each pipe a from and a to."
            )
        ends.append(np.array([index.setdefault(name, len(index)) for name in names]))
    return list(index), ends[0], ends[1]
