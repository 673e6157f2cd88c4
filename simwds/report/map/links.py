"""Links from the rest of a page to places on its map."""

from urllib.parse import quote

from simwds.measures import MEASURES
from simwds.report.map.drawing import other_valves, plan_of, valves_of
from simwds.result import Result

# A consumer may be a pipe: under `demand: length` the pipes draw the water.
KINDS = {"consumer": ("consumer", "link"), "component": ("link", "source"), "valve": ("valve",)}


class PlaceLinks:
    """`PlaceLinks(result).to("J12")` is `#place-consumer-J12`. The map's script follows such a link."""

    def __init__(self, result: Result) -> None:
        self._places = _places(result) if result.attrs.get("map") else {}
        is_about_pipes = result.attrs["command"] in ("rank", "renew") or "segments" in result.attrs
        first = ("link", "consumer") if is_about_pipes else ("consumer", "link")
        self._any_kind = (*first, "valve", "source")

    def to(self, name: str, measure: str | None = None) -> str | None:
        """None if it is not on the map. A node and a link may share an id: the measure tells which."""
        named = MEASURES[measure].of if measure in MEASURES else None
        for kind in self._any_kind if named is None else KINDS.get(named, ()):
            if (place := self._places.get((kind, name))) is not None:
                return f"#place-{kind}-{quote(place, safe='', errors='replace')}"
        return None


def _places(result: Result) -> dict[tuple[str, str], str]:
    """By its kind and the name that a row gives it, each place's name on the map."""
    geometry = result.attrs["map"]
    plan = plan_of(geometry)
    names = {
        "consumer": list(plan.consumers),
        "link": [name for line in plan.lines for name in (line.name, line.link)],
        "valve": [*valves_of(result.attrs.get("shutdown") or {}, plan), *other_valves(result, plan)],
        "source": list(plan.sources),
    }
    places = {(kind, name): name for kind, own in names.items() for name in own}
    return places | {("source", name): node for node, name in geometry.get("failing", {}).items()}
