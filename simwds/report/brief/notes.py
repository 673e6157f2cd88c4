"""Which of a result's notes could change a decision.

A note does unless it is listed here as routine, so a new one is never hidden by oversight.
"""

import re
from collections.abc import Iterable

URGENT = ("not written", "stopped", "no source reaches")
ROUTINE = ("Intervals cover sampling error alone",)


def sorted_out(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those that could change a decision, the urgent first, and then the routine ones."""
    weighty: list[str] = []
    routine: list[str] = []
    for note in notes:
        (routine if _is_among(ROUTINE, note) else weighty).append(note)
    return sorted(weighty, key=lambda note: not _is_among(URGENT, note)), routine


def _is_among(patterns: Iterable[str], note: str) -> bool:
    return any(re.search(pattern, note, re.IGNORECASE) for pattern in patterns)
