"""Layers of mains, valves and sources, traced into pieces and nodes."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from simwds.model.description import Array
from simwds.model.network.layers.joints import SAME_PLACE, Joints, Seats, groups, joined, with_valves
from simwds.model.network.layers.lines import Lines
from simwds.model.network.layers.survey import FAR, NEARLY
from simwds.model.network.shapes import Places, Shapes, part_names


@dataclass(frozen=True, eq=False)
class Tracing:
    joints: Joints
    sources: dict[int, str]  # the name of each node that has one
    seats: Seats  # of the valves that are in use
    valves: Places  # the same valves
    findings: dict[str, Places]

    @property
    def lines(self) -> Lines:
        return self.joints.lines

    @cached_property
    def link(self) -> Array:
        """By piece."""
        return self.lines.shapes.feature[self.lines.line_at(self.joints.spans[:, 0])]

    @cached_property
    def names(self) -> list[str]:
        """By piece."""
        return part_names(self.lines.shapes.ids, self.link)

    @property
    def lengths(self) -> Array:
        """By piece, in metres on the ground."""
        return np.ptp(self.lines.metres_at(self.joints.spans), axis=1)

    @cached_property
    def first_ends(self) -> Array:
        """For each node, the first end of a piece that lies there, counting two to a piece."""
        return np.unique(self.joints.ends.ravel(), return_index=True)[1]

    @cached_property
    def nodes(self) -> list[str]:
        return [
            self.sources.get(node) or f"{'end' if end % 2 else 'start'} of {self.names[end // 2]}"
            for node, end in enumerate(self.first_ends.tolist())
        ]

    @cached_property
    def coordinates(self) -> Array:
        """By node."""
        return self.lines.own_at(self.joints.spans.ravel()[self.first_ends])

    def islands(self, sources: Array) -> tuple[Array, Places]:
        """Whether each piece is in one, and a piece of each. With no sources, the longest group is none."""
        group = groups(len(self.nodes), self.joints.ends)
        of_piece = group[self.joints.ends[:, 0]]
        fed = group[sources] if len(sources) else np.bincount(of_piece, self.lengths).argmax()
        is_island = ~np.isin(of_piece, fed)
        first = np.unique(of_piece, return_index=True)[1]
        first = np.sort(first[is_island[first]])
        return is_island, _on_lines(self.lines, self.joints.spans[first].mean(axis=1))

    def loose_ends(self, sources: Array) -> dict[str, Places]:
        joints, lines = self.joints, self.lines
        loose = np.setdiff1d(np.flatnonzero(joints.degree == 1), sources)
        chainage = joints.spans.ravel()[self.first_ends[loose]]
        near = lines.within(lines.flat_at(chainage), NEARLY * joints.snap)
        # The end of a short stub is near the lines that the stub is joined to, and has missed nothing.
        of_line: dict[int, set[int]] = {}
        for line, node in zip(lines.line_at(joints.chainage).tolist(), joints.node.tolist(), strict=True):
            of_line.setdefault(line, set()).add(node)
        pairs = zip(lines.line_at(chainage)[near.point].tolist(), near.line.tolist(), strict=True)
        is_apart = np.array([of_line[own].isdisjoint(of_line[other]) for own, other in pairs], bool)
        missed = np.unique(near.point[is_apart])
        return {
            "dangling_ends": _on_lines(lines, chainage),
            "near_misses": _on_lines(lines, chainage[missed]),
        }


@lru_cache(2)
def traced(mains: Shapes, valves: Shapes | None, sources: Shapes | None, snap: float) -> Tracing:
    lines = Lines(mains)
    joints, gaps, tees = joined(lines, max(snap, SAME_PLACE))
    found = {"gaps_closed": gaps, "tees_joined": tees, "doubled_lines": joints.doubled()}
    findings = {measure: _on_lines(lines, chainage) for measure, chainage in found.items()}
    named: dict[int, str] = {}
    if sources is not None:
        chainage, findings["distant_points"] = put_on(lines, sources)
        joints = joints.cut_at(chainage)
        for node, name in zip(
            joints.node[joints.nearest(chainage)], places_of(lines, sources).names, strict=True
        ):
            named.setdefault(int(node), name)
    nothing = np.zeros(0, np.int64)
    tracing = Tracing(joints, named, Seats(*[nothing] * 4), Places.none(), findings)
    return tracing if valves is None else _valved(tracing, valves)


def _valved(tracing: Tracing, valves: Shapes) -> Tracing:
    places = places_of(tracing.lines, valves)
    joints, seats = with_valves(tracing.joints, tracing.lines.flat(valves))
    node = joints.ends[seats.piece, seats.end]
    sides = joints.degree[node] + np.isin(node, list(tracing.sources))
    # Two valves at the joint of two lines are in one place, even if each is on a line of its own.
    seat = np.where(sides == 2, -1 - node, 2 * seats.piece + seats.end)
    is_used = np.zeros(len(seat), bool)
    is_used[np.unique(seat, return_index=True)[1]] = True
    is_used &= sides > 1
    found = {
        "stray_valves": np.setdiff1d(np.arange(len(places.names)), seats.valve),
        "moved_valves": seats.valve[is_used & (seats.distance > SAME_PLACE)],
        "junction_valves": seats.valve[is_used & (joints.degree[node] > 2)],
        "idle_valves": seats.valve[~is_used],
    }
    return replace(
        tracing,
        joints=joints,
        seats=Seats(*(each[is_used] for each in seats)),
        valves=places.only(seats.valve[is_used]),
        findings=tracing.findings | {measure: places.only(those) for measure, those in found.items()},
    )


def put_on(lines: Lines, points: Shapes) -> tuple[Array, Places]:
    """The chainage that is nearest to each point, and the points that are far from it."""
    near = lines.nearest(lines.flat(points))
    return near.chainage, places_of(lines, points).only(np.flatnonzero(near.distance > FAR))


def places_of(lines: Lines, points: Shapes) -> Places:
    return Places(part_names(points.ids, points.feature), lines.own(points))


def _on_lines(lines: Lines, chainage: Array) -> Places:
    """Those places, each named by its pipe."""
    shapes = lines.shapes
    return Places(
        [shapes.ids[link] for link in shapes.feature[lines.line_at(chainage)]], lines.own_at(chainage)
    )
