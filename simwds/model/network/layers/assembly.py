"""The pipework, sections and consumers of a network whose pipes are a layer."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under
from simwds.model.network.attributes import Table, column_named
from simwds.model.network.consumers import Consumers, amounts_by_name, amounts_in, consumers_of, in_transit
from simwds.model.network.layers.survey import FINDINGS, NOTED, Survey, sentence
from simwds.model.network.layers.tracing import Tracing, places_of, put_on, traced
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.sections import Placed, Sections, chances_of_sticking, sections_of
from simwds.model.network.shapes import Layer, Places, Shapes

ELSEWHERE = 50_000.0  # m


class Assembly(NamedTuple):
    network: Network  # with the sources by name, and the demand that holds where none is given
    pipework: Pipework
    sections: Sections
    consumers: Consumers
    survey: Survey


def assembled(network: Network, pipework: Pipework, notes: list[str]) -> Assembly:
    """With no sources there is no topology, and the lines are joined only for `check` to report on."""
    assert pipework.shapes is not None
    layers = {key: getattr(network, key) for key in ("valves", "sources", "customers", "demand")}
    layers = {key: layer for key, layer in layers.items() if isinstance(layer, Layer)}
    shapes = {key: layer.shapes for key, layer in layers.items()}
    tracing = traced(pipework.shapes, shapes.get("valves"), shapes.get("sources"), network.snap)
    notes += dict.fromkeys(note for layer in layers.values() for note in layer.notes if note not in notes)
    if "sources" in layers:
        _check_near(tracing, shapes["sources"], tracing.findings["distant_points"], "sources")
        if shared := sorted(
            {*places_of(tracing.lines, shapes["sources"]).names} - {*tracing.sources.values()}
        ):
            notes.append(f"These sources are in another's place, and count as one with it: {listed(shared)}.")
        network = network.model_copy(update={"sources": tuple(tracing.sources.values())})
    if "valves" in layers and len(tracing.findings["stray_valves"].names) == len(shapes["valves"].feature):
        remedy = "Check the CRS of both layers, or give a wider `snap`."
        raise InputError(f"no valve lies within {network.snap:g} m of a line", remedy, ("valves",))

    spans, section = tracing.joints.spans, tracing.link
    piece = np.arange(len(spans))
    consumers, places, distant = Consumers.none(), None, Places.none()
    if network.sources is None:
        pipework = replace(pipework, nodes=[])
        sections = sections_of(network, pipework, notes)
    else:
        pipework = _with_nodes(pipework, tracing)
        sections, piece, spans = _sections(network, pipework, tracing, notes)
        section = np.arange(len(spans))
        if network.demand is None and "customers" not in layers:
            network = network.model_copy(update={"demand": "length"})
            notes.append("With no layer of `customers` and no `demand`, each pipe counts by its length.")
        consumers, places, distant = _consumers(network, pipework, sections, tracing, spans, notes)

    named = network.sources if isinstance(network.sources, tuple) else ()
    sources = np.flatnonzero(np.isin(tracing.nodes, named))
    is_island, islands = tracing.islands(sources)
    findings = (
        tracing.findings | tracing.loose_ends(sources) | _mended([tracing.lines.shapes, *shapes.values()])
    )
    findings |= {
        "islands": islands,
        "distant_points": findings.get("distant_points", Places.none()).plus(distant),
    }
    findings = {measure: findings.get(measure, Places.none()) for measure in FINDINGS}
    noted = ("doubled_lines",) if network.sources is None else NOTED
    notes += [sentence(measure, findings[measure].names) for measure in noted if findings[measure].names]
    if places is not None and is_island[piece][consumers.element - len(sections.nodes)].all():
        raise _none_reached(tracing.link[~is_island], pipework, findings["near_misses"])
    points, starts = tracing.lines.strokes(spans)
    crs = tracing.lines.shapes.crs
    survey = Survey(crs, points, starts, section, places, tracing.valves, findings, is_island[piece])
    return Assembly(network, pipework, sections, consumers, survey)


def _with_nodes(pipework: Pipework, tracing: Tracing) -> Pipework:
    """A link starts where its first piece does, and ends where its last does."""
    count, links = len(tracing.nodes), np.arange(len(pipework.links))
    return replace(
        pipework,
        start=tracing.joints.ends[np.searchsorted(tracing.link, links), 0],
        end=tracing.joints.ends[np.searchsorted(tracing.link, links, side="right") - 1, 1],
        nodes=tracing.nodes,
        demand=np.zeros(count),
        is_reservoir=np.zeros(count, bool),
        storage=np.full(count, np.nan),
        coordinates=tracing.coordinates,
    )


def _sections(
    network: Network, pipework: Pipework, tracing: Tracing, notes: list[str]
) -> tuple[Sections, Array, Array]:
    """The sections, and each one's piece and span. To every way of giving valves, a piece is a link."""
    link, ends, seats = tracing.link, tracing.joints.ends, tracing.seats
    stretch = pipework.length / tracing.lines.shapes.lengths  # 1, unless a column gives the lengths
    pieces = replace(
        pipework,
        links=tracing.names,
        link_type=pipework.link_type[link],
        start=ends[:, 0],
        end=ends[:, 1],
        length=tracing.lengths * stretch[link],
        closed=pipework.closed[link],
    )
    placed = None
    if isinstance(valves := network.valves, Layer):
        placed = Placed.none(pieces)
        placed.valved[seats.piece, seats.end] = True
        with under("valves"):
            chances = np.array(chances_of_sticking(valves), float)
        placed.stuck[seats.piece, seats.end] = chances[valves.shapes.feature[seats.valve]]
    sections = sections_of(network, pieces, notes, placed)
    piece = sections.link
    place, count = np.arange(len(piece)) - np.searchsorted(piece, piece), np.bincount(piece)[piece]
    shares = np.column_stack([place, place + 1]) / count[:, None]
    first, last = np.hsplit(tracing.joints.spans[piece], 2)
    seated = zip(seats.piece.tolist(), ends[seats.piece, seats.end].tolist(), strict=True)
    valve_ids = dict(zip(seated, tracing.valves.names, strict=True))
    return (
        replace(sections, link=link[piece], valve_ids=valve_ids),
        piece,
        first * (1 - shares) + last * shares,
    )


def _consumers(
    network: Network, pipework: Pipework, sections: Sections, tracing: Tracing, spans: Array, notes: list[str]
) -> tuple[Consumers, Places | None, Places]:
    """The consumers, their places if they are points, and the points that are far from any line."""
    demand, given = network.demand, network.customers
    key, layer = ("customers", given) if isinstance(given, Layer) else ("demand", demand)
    if not isinstance(layer, Layer):
        return consumers_of(network, pipework, sections, notes), None, Places.none()
    places = places_of(tracing.lines, layer.shapes)
    chainage, distant = put_on(tracing.lines, layer.shapes)
    _check_near(tracing, layer.shapes, distant, key)
    section = np.searchsorted(spans[:, 0], chainage, side="right") - 1
    with under("customers"):
        customers = _amounts(given, layer, "customers") if isinstance(given, Table | dict) else None
    if isinstance(demand, str):
        assert customers is not None
        by_length = consumers_of(network.model_copy(update={"customers": None}), pipework, sections, notes)
        if stray := customers[in_transit(pipework)[sections.link[section]]].sum():
            notes.append(f"{stray:,g} customers are on pipes in transit, and are left out.")
        of_section = np.bincount(section, customers, len(spans))
        return (
            by_length._replace(customers=of_section[by_length.element - len(sections.nodes)]),
            None,
            distant,
        )
    with under("demand"):
        weight = customers if demand is None else _amounts(demand, layer, "demand")
    assert weight is not None
    if not len(kept := np.flatnonzero(weight > 0)):
        raise InputError("the network has no consumer", "Give some point more than 0.", (key,))
    if unweighted := places.only(np.flatnonzero(weight == 0)).names:
        what = "customers" if demand is None else "demand"
        notes.append(f"These points have no {what}, and are left out: {listed(unweighted)}.")
    notes += [note for note in layer.notes if note not in notes]
    places = places.only(kept)
    element = len(sections.nodes) + section[kept]
    consumers = Consumers(places.names, element, weight[kept], None if customers is None else customers[kept])
    return consumers, places, distant


def _amounts(given: Table | Mapping[str, float], points: Layer, column: str) -> Array:
    """For each point, from its own layer or by its id. The points of one feature share its amount."""
    shapes = points.shapes
    if not isinstance(given, Layer):
        amounts = amounts_by_name(given, shapes.ids, column, "point")
    elif given.shapes.ids != shapes.ids:
        remedy = "Give one layer with the columns `customers` and `demand` for both, or a table by id."
        raise InputError("its points are not those of `customers`", remedy)
    elif column == "demand":
        amounts = amounts_in(given, column)
    elif heading := column_named(given, [column]):
        amounts = amounts_in(given, heading, blank=1.0)
    else:
        amounts = np.ones(len(given))
    return (amounts / np.bincount(shapes.feature))[shapes.feature]


def _check_near(tracing: Tracing, points: Shapes, distant: Places, key: str) -> None:
    """A layer in the wrong CRS lands far off, and would otherwise be put on the outermost pipe."""
    if len(distant.names) < len(points.feature):
        return
    if (nearest := tracing.lines.nearest(tracing.lines.flat(points)).distance.min()) > ELSEWHERE:
        cause = f"its nearest point is {nearest / 1000:,.0f} km from any line"
        raise InputError(cause, "Check the CRS of both layers. `crs` beside `file` gives another.", (key,))


def _none_reached(fed: Array, pipework: Pipework, near_misses: Places) -> InputError:
    """`check` can draw no map of such a network, so this says where to look."""
    mains = listed([pipework.links[link] for link in np.unique(fed)], 5)
    remedy = "Join them to the rest in your GIS, or move the sources."
    if near_misses.names:
        remedy += (
            f" A wider `snap` would join the ends of {listed(list(dict.fromkeys(near_misses.names)), 5)}."
        )
    return InputError(f"no source reaches any consumer, but only the pipes {mains}", remedy, ("sources",))


def _mended(layers: Iterable[Shapes]) -> dict[str, Places]:
    names: dict[str, list[str]] = {}
    for shapes in layers:
        for measure, ids in shapes.mended.items():
            names.setdefault(measure, []).extend(ids)
    return {measure: Places(ids, np.full((len(ids), 2), np.nan)) for measure, ids in names.items()}
