"""Which of a result's notes could change a decision.

A note does unless it is listed here as routine, so a new one is never hidden by oversight.
"""

import re
from collections.abc import Iterable

from simwds.atomic import NOT_WRITTEN
from simwds.result import SAMPLING_ALONE

# The figures may be wrong, or leave something out:
FIRST = (
    re.escape(NOT_WRITTEN),
    r"\bstopped\b|no source reaches|no sound solution|flatters",
    r"\brough\b|too (low|small|few|short)|fall short|may be wrong|cannot keep up|ten times as large",
)
# True of most results:
NO_FORMULA = r"^No (exact value|value by state|\w+ approximation) for"
LAST = (re.escape(SAMPLING_ALONE), NO_FORMULA)
MOST_REFUSALS = 2  # Later ones give much the same reasons, for lesser figures.
# How the figures were reached, or how to read a column that only the full tables have:
ROUTINE = (
    r"Operation starts stationary",
    r"Whether a valve sticks is drawn afresh",
    r"Overlapping outages are scored from single ones",
    r"A long run of its own checks",
    r"^The minutes of a pipe or valve are|^The plans are simulated with seed",
    r"^All is fitted to the breaks before|is kept to test the fit|^Pipes laid from .* count in no row",
    r"^stuck_loss_avoided makes one valve close|^There are no minutes for",
    r"sojourn_distribution is held against|normal_distance is from",
    r"A probability above one half is judged",
    r"The lengths are those of the lines",
    r"^Columns of .* taken by their headings",
    r"^(A year is 365.25 days|Intervals are 95%|Each law's test of fit)",
    r"^(availability is Zimoch's|In breaks_caught,|pipe_rate is for)",
)


def sorted_out(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those that could change a decision, the weightiest first, and then the routine ones."""
    weighty: list[str] = []
    routine: list[str] = []
    refusals = 0
    for note in notes:
        is_refusal = _is_among([NO_FORMULA], note)
        refusals += is_refusal
        is_routine = refusals > MOST_REFUSALS if is_refusal else _is_among(ROUTINE, note)
        (routine if is_routine else weighty).append(note)
    return sorted(weighty, key=lambda note: (_is_among(LAST, note), not _is_among(FIRST, note))), routine


def is_warning(note: str) -> bool:
    """Whether it says that the figures may be wrong, or leave something out."""
    return _is_among(FIRST, note)


def _is_among(patterns: Iterable[str], note: str) -> bool:
    return any(re.search(pattern, note, re.IGNORECASE) for pattern in patterns)
