"""Notes on faulty lines of which simwds makes no use. Such a line may be a pipe under the wrong heading."""

from collections.abc import Collection, Iterator

from simwds.hydraulics.clean_copy import Row
from simwds.model.errors import listed
from simwds.readers.epanet.labels import point_of
from simwds.readers.epanet.options import has_value, name_of
from simwds.readers.epanet.rows import Sections, value_of

_FIRST_WORDS = {
    "ENERGY": ("GLOB", "PUMP", "DEMA"),
    "REACTIONS": ("ORDER", "ROUG", "LIMIT", "GLOB", "BULK", "WALL", "TANK"),
    "REPORT": (
        *("PAGE", "STAT", "SUMM", "MESS", "ENER", "NODE", "LINK", "FILE", "ELEV", "DEMA", "HEAD", "PRES"),
        *("QUAL", "LENG", "DIAM", "FLOW", "VELO", "SETT", "REAC", "F-FA"),
    ),
}
_NUMERIC_OPTIONS = (
    *("MINIMUM", "REQUIRED", "TOLERANCE", "DIFFUSIVITY", "DAMPLIMIT", "FLOWCHANGE", "HEADERROR", "TRIALS"),
    *("ACCURACY", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK"),
)


def unused_notes(sections: Sections, nodes: Collection[str]) -> list[str]:
    notes = {
        "These lines of the EPANET file make no sense in their sections, and are left out": sorted(
            _senseless(sections, nodes)
        ),
        "These lines of the EPANET file give no usable point, and are left off the map": sorted(
            row for row in sections["COORDINATES"] + sections["VERTICES"] if point_of(row) is None
        ),
    }
    return [f"{note}: {listed([str(row.line) for row in rows])}." for note, rows in notes.items() if rows]


def _senseless(sections: Sections, nodes: Collection[str]) -> Iterator[Row]:
    for name, stems in _FIRST_WORDS.items():
        yield from (row for row in sections[name] if not row.words[0].upper().startswith(stems))
    for name in ("QUALITY", "SOURCES", "MIXING"):
        for row in sections[name]:
            is_range = name == "QUALITY" and len(row.words) == 3
            if len(row.words) > 4 or not (is_range or row.words[0] in nodes):
                yield row
    yield from (row for row in sections["TAGS"] if not row.words[0].upper().startswith(("NODE", "LINK")))
    yield from (row for row in sections["OPTIONS"] if _is_senseless_option(row))


def _is_senseless_option(row: Row) -> bool:
    if not has_value(row):
        return name_of(row) not in ("PATTERN", "MAP", "QUALITY", "HYDRAULICS")  # Exports leave these blank.
    return name_of(row) in _NUMERIC_OPTIONS and all(value_of(word) is None for word in row.words[1:3])
