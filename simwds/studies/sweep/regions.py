"""A set of a sweep's points, in words. Every value that was tried within a range is in the set."""

import re
from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from simwds.model.errors import joined
from simwds.result import Varied

MOST_CLAUSES = 6
_LONG_NUMBER = re.compile(r"\d*\.\d{4,}")

Place = tuple[int, ...]  # for each varied key, the position of its value in `ordered`


def ordered(varied: Varied) -> list[tuple[object, str]]:
    """Each value as its column holds it, and as a sentence gives it. Numbers ascend."""
    if varied["numbers"] is None:
        return [(text, text) for text in varied["texts"]]
    for digits in (4, 7, 17):
        texts = [_rounded(text, digits) for text in varied["texts"]]
        if len(set(texts)) == len(texts):
            break
    return sorted(dict(zip(varied["numbers"], texts, strict=True)).items())


def _rounded(text: str, digits: int) -> str:
    return _LONG_NUMBER.sub(lambda number: f"{float(f'{float(number[0]):.{digits}g}'):.15g}", text)


def places(rows: pd.DataFrame, varied: Sequence[Varied]) -> list[Place]:
    columns = []
    for each in varied:
        positions = {value: position for position, (value, _) in enumerate(ordered(each))}
        columns.append([positions[value] for value in rows[each["column"]]])
    return list(zip(*columns, strict=True))


def point_name(place: Place, varied: Sequence[Varied]) -> str:
    """Its label, with no more digits than a reader wants."""
    return ", ".join(
        f"{each['column']}={ordered(each)[at][1]}" for each, at in zip(varied, place, strict=True)
    )


def region(points: set[Place], varied: Sequence[Varied]) -> str:
    """`where slow is 100 to 1000 and cv is 1; and where ...`."""
    clauses = _clauses(points, varied)
    said = [f"where {clause}" for clause, _ in clauses[:MOST_CLAUSES]]
    if more := sum(count for _, count in clauses[MOST_CLAUSES:]):
        said.append(f"at {more:,} more")
    return ", ".join([*said[:-1], f"and {said[-1]}"]) if len(said) > 1 else said[0]


def _clauses(points: set[Place], varied: Sequence[Varied]) -> list[tuple[str, int]]:
    """Blocks that make up the set, each with its number of points. Like slices of the last key are merged."""
    *earlier, last = varied
    slices: dict[frozenset[Place], list[int]] = {}
    for position in sorted({point[-1] for point in points}):
        own = frozenset(point[:-1] for point in points if point[-1] == position)
        slices.setdefault(own, []).append(position)
    clauses = []
    for own, positions in slices.items():
        said = f"{last['column']} is {_spans(positions, last)}"
        for clause, count in _clauses(set(own), earlier) if earlier else [("", 1)]:
            clauses.append((f"{clause} and {said}" if clause else said, count * len(positions)))
    return clauses


def _spans(positions: list[int], varied: Varied) -> str:
    texts = [text for _, text in ordered(varied)]
    if varied["numbers"] is None:
        return joined([texts[position] for position in positions], "or")
    spans = []
    for _, neighbours in groupby(enumerate(positions), lambda pair: pair[1] - pair[0]):
        run = [texts[position] for _, position in neighbours]
        spans.append(run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}")
    return joined(spans, "or")
