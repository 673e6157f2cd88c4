"""The short names by which a plot is asked for."""

import re
from collections import Counter
from collections.abc import Iterable

from simwds.model.errors import InputError
from simwds.report.plots.style import Panel


def by_name(panels: Iterable[Panel]) -> dict[str, Panel]:
    """Where several have one name, the second ends in `-2`, and so on."""
    named: dict[str, Panel] = {}
    seen: Counter[str] = Counter()
    for panel in panels:
        name = stem = spelt(panel.name)
        while name in named:
            seen[stem] += 1
            name = f"{stem}-{seen[stem] + 1}"
        named[name] = panel
    return named


def spelt(words: str) -> str:
    """`minutes-lost`, for `minutes_lost` or `Minutes lost`. It needs no quotes in a shell."""
    return "-".join(re.findall(r"(?:[^\W_]|\.)+", words.lower()))


def chosen(panels: dict[str, Panel], name: str) -> Panel:
    if spelt(name) not in panels:
        remedy = f"Its plots are {', '.join(panels)}." if panels else "It has nothing to plot."
        raise InputError(f"this result has no plot named {name!r}", remedy)
    return panels[spelt(name)]
