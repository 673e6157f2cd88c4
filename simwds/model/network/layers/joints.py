"""Where lines are joined, and where valves part them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from simwds.model.description import Array
from simwds.model.network.layers.lines import Lines

SAME_PLACE = 0.01  # m. Anything nearer is put down to the rounding of coordinates.


@dataclass(frozen=True, eq=False)
class Joints:
    """The places at which lines begin, end or are cut. A piece runs from one to the next on its line."""

    lines: Lines
    snap: float
    chainage: Array  # rising
    node: Array  # Joints that are joined share one.

    @cached_property
    def pieces(self) -> Array:
        """[piece, its first and last joint]"""
        first = np.flatnonzero(np.diff(self.lines.line_at(self.chainage)) == 0)
        return np.column_stack([first, first + 1])

    @cached_property
    def ends(self) -> Array:
        """[piece, its two nodes]"""
        return self.node[self.pieces]

    @cached_property
    def spans(self) -> Array:
        """[piece, its two chainages]"""
        return self.chainage[self.pieces]

    @cached_property
    def is_swallowed(self) -> Array:
        """Whether each piece is so short that it lies within one node, as a fitting drawn as a line does."""
        return (self.ends[:, 0] == self.ends[:, 1]) & (np.ptp(self.spans, axis=1) <= 2 * self.snap)

    @cached_property
    def degree(self) -> Array:
        """How many pieces lead from each node."""
        return np.bincount(self.ends[~self.is_swallowed].ravel(), minlength=self.node.max() + 1)

    def doubled(self) -> Array:
        """The chainage of the middle of each piece that has the nodes and the middle of an earlier one."""
        kept = ~self.is_swallowed
        middles, nodes = self.spans[kept].mean(axis=1), np.sort(self.ends[kept], axis=1)
        tree = scipy.spatial.KDTree(self.lines.flat_at(middles))
        earlier, later = tree.query_pairs(self.snap, output_type="ndarray").T
        return middles[np.unique(later[(nodes[earlier] == nodes[later]).all(axis=1)])]

    def nearest(self, chainage: Array) -> Array:
        """The nearest joint along the line."""
        after = np.searchsorted(self.chainage, chainage).clip(1, len(self.chainage) - 1)
        return after - (chainage - self.chainage[after - 1] < self.chainage[after] - chainage)

    def cut_at(self, chainage: Array) -> "Joints":
        """With a new node at each of those places that has no joint within `snap`."""
        new = np.sort(chainage[np.abs(self.chainage[self.nearest(chainage)] - chainage) > self.snap])
        new = new[np.diff(new, prepend=-np.inf) > SAME_PLACE]
        chainage = np.append(self.chainage, new)
        node = np.append(self.node, self.node.max() + 1 + np.arange(len(new)))
        order = np.argsort(chainage)
        return Joints(self.lines, self.snap, chainage[order], node[order])


class Joined(NamedTuple):
    joints: Joints
    gaps: Array  # for each node whose lines did not quite meet, the chainage of an end
    tees: Array  # for each place where a line is cut for another's end, the chainage of that end


def joined(lines: Lines, snap: float) -> Joined:
    """An end joins every end within `snap`, and every other line within `snap`."""
    ends = lines.ends.ravel()
    points = lines.flat_at(ends)
    pairs = scipy.spatial.KDTree(points).query_pairs(snap, output_type="ndarray")
    cluster = groups(len(ends), pairs)
    near = lines.within(points, snap)
    near = near.where((cluster.reshape(-1, 2)[near.line] != cluster[near.point, None]).all(axis=1))
    near = near.where(np.argsort(near.distance, kind="stable"))
    # Ends that are joined to each other cut a line only once.
    tees = near.where(np.unique(cluster[near.point] * len(ends) + near.line, return_index=True)[1])

    bounds = lines.ends[tees.line]
    cuts = np.where(bounds[:, 1] - tees.chainage <= SAME_PLACE, bounds[:, 1], tees.chainage)
    chainage = np.append(ends, cuts)
    order = np.argsort(chainage, kind="stable")
    repeats = np.flatnonzero((np.diff(chainage[order]) <= SAME_PLACE) & (order[1:] >= len(ends))) + 1
    to_cuts = np.column_stack([tees.point, len(ends) + np.arange(len(cuts))])
    to_repeats = np.column_stack([order[repeats - 1], order[repeats]])
    node = groups(len(chainage), np.vstack([pairs, to_cuts, to_repeats]))
    kept = np.delete(order, repeats)

    is_apart = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T) > SAME_PLACE
    is_apart &= pairs[:, 0] // 2 != pairs[:, 1] // 2
    missing = np.append(pairs[is_apart, 1], tees.point[tees.distance > SAME_PLACE])
    gaps = missing[np.unique(node[missing], return_index=True)[1]]
    return Joined(Joints(lines, snap, chainage[kept], node[kept]), ends[gaps], ends[tees.point])


def groups(count: int, pairs: Array) -> Array:
    """For each of so many things, the number of the group that the pairs put it in."""
    matrix = scipy.sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
    return scipy.sparse.csgraph.connected_components(matrix, directed=False)[1].astype(np.int64)


class Seats(NamedTuple):
    """The end of a piece on which each valve sits, but for those on no line."""

    valve: Array
    piece: Array
    end: Array  # 0 for its start
    distance: Array  # from the line


def with_valves(joints: Joints, points: Array) -> tuple[Joints, Seats]:
    """A valve sits on one end of one piece, so it parts two sides and has no segment of its own."""
    lines = joints.lines
    near = lines.within(points, joints.snap)
    # A valve that is drawn right on a T is most likely the branch's.
    passes = np.abs(lines.ends[near.line] - near.chainage[:, None]).min(axis=1) > joints.snap
    near = near.where(np.lexsort((passes, np.floor(near.distance / SAME_PLACE), near.point)))
    near = near.where(np.unique(near.point, return_index=True)[1])
    uncut = joints
    joints = joints.cut_at(near.chainage)
    joint = uncut.nearest(near.chainage)
    is_at_joint = np.abs(uncut.chainage[joint] - near.chainage) <= joints.snap
    joint = joints.nearest(np.where(is_at_joint, uncut.chainage[joint], near.chainage))
    place = joints.chainage[joint]
    end = ((near.chainage < place) & is_at_joint | (place == lines.ends[near.line, 1])).astype(np.int64)
    piece = np.searchsorted(joints.pieces[:, 0], joint - end)
    _move_off_swallowed(joints, points[near.point], piece, end)
    return joints, Seats(near.point, piece, end, near.distance)


def _move_off_swallowed(joints: Joints, points: Array, piece: Array, end: Array) -> None:
    """Water would pass round a valve within a node, so it goes to the nearest piece that leads from there."""
    moving = np.flatnonzero(joints.is_swallowed[piece])
    if not len(moving):
        return
    nodes = np.where(joints.is_swallowed[:, None], -1, joints.ends).ravel()
    order = np.argsort(nodes, kind="stable")
    own = joints.ends[piece[moving], 0]
    firsts, lasts = np.searchsorted(nodes[order], [own, own + 1])
    places = joints.lines.flat_at(joints.spans.ravel())
    for valve, first, last in zip(moving, firsts, lasts, strict=True):
        if len(leading := order[first:last]):
            nearest = leading[np.hypot(*(places[leading] - points[valve]).T).argmin()]
            piece[valve], end[valve] = divmod(nearest, 2)
