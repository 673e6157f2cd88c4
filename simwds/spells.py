"""The spells of a replication, such as waits and repairs, worked out from the events that `replay` lists."""

import math
from collections.abc import Container, Iterable, Mapping
from typing import Any, Literal, NamedTuple

Lane = Literal["system", "state", "component"]
SpellKind = Literal["down", "state", "degraded", "unseen", "waiting", "repair", "overhaul"]

BEGINS: dict[str, SpellKind | None] = {  # Each ends the spell before it. Other events change nothing.
    "system_down": "down",
    "system_up": None,
    "state": "state",
    "stage_ends": "degraded",
    "failure": "waiting",
    "inspection": "waiting",
    "failure_seen": "waiting",
    "repair_begins": "repair",
    "repair_ends": None,
    "overhaul_begins": "overhaul",
    "overhaul_ends": None,
    "renewal": None,
}
REVEALING = ("inspection", "failure_seen")


class Spell(NamedTuple):
    lane: Lane
    name: str
    kind: SpellKind
    start: float
    end: float  # Infinite if no event ends it.


def spells_of(rows: Iterable[Mapping[str, Any]], hidden: Container[str] = ()) -> list[Spell]:
    """A failure was unseen if an event reveals it, or if its component is still among the `hidden`.

    A wait of no length is left out.
    """
    spells: list[Spell] = []
    under_way: dict[tuple[str, str], Spell] = {}
    for row in rows:
        time, event, of = row["time"], row["event"], row["of"]
        if event not in BEGINS:
            continue
        lane: Lane = "state" if event == "state" else "system" if of is None else "component"
        subject = lane, of if lane == "component" else ""  # Entering one state ends the spell in another.
        if spell := under_way.pop(subject, None):
            spells.append(spell._replace(end=time, kind="unseen" if event in REVEALING else spell.kind))
        if kind := BEGINS[event]:
            under_way[subject] = Spell(lane, of or "system", kind, time, math.inf)
    lasting = [
        spell for spell in spells if spell.end > spell.start or spell.kind not in ("unseen", "waiting")
    ]
    for spell in under_way.values():
        is_unseen = spell.lane == "component" and spell.name in hidden
        lasting.append(spell._replace(kind="unseen") if is_unseen else spell)
    return lasting
