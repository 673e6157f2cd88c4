"""How the studies that make several runs word a shift, and the notes on those runs."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from simwds.engine.estimation.intervals import TAIL, Z
from simwds.measures import entry
from simwds.result import Row

MOST_ALIKE = 3  # notes that differ only in their figures
MOST_RUNS = 10  # named in one note
SURE = 0.95  # the chance, under doubt, from which a thing is said without it
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def percent(share: float, low: float = math.nan, high: float = math.nan, sign: str = "") -> str:
    """`24% (22% to 27%)`, with the digits that tell the ends apart. They are rounded outward."""
    places = _places(share)
    if math.isnan(low) and math.isnan(high):
        return f"{share:{sign},.{places}%}"
    if 0 < high - low < math.inf:
        places = min(max(math.ceil(-math.log10(100 * (high - low) / 3)), 0), places + 2)
    step = 10.0 ** -(places + 2)
    value, least, most = (
        f"{each + 0.0:{sign},.{places}%}"
        for each in (share, np.floor(low / step + 1e-6) * step, np.ceil(high / step - 1e-6) * step)
    )
    if not math.isfinite(high):
        return f"{value} ({least} or more)"
    if not math.isfinite(low):
        return f"{value} ({most} or less)"
    return value if low == high else f"{value} ({least} to {most})"


def chance(share: float) -> str:
    """A share of the draws, which never shows that a thing is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def at_most(share: float) -> str:
    places = _places(share)
    return f"at most {math.ceil(share * 10 ** (places + 2) - 1e-6) / 10 ** (places + 2):,.{places}%}"


def _places(share: float) -> int:
    """The decimal places that show two digits of a percentage, or more if it would round to 100."""
    nearest = min(abs(share), 10 * abs(1 - abs(share)))
    return max(-1 - math.floor(math.log10(nearest)), 0) if 1e-9 < nearest < math.inf else 0


def stretch(count: int) -> float:
    """The factor that widens so many 95% intervals to hold all together (Bonferroni)."""
    return float(-special.ndtri(TAIL / max(count, 1)) / Z)


def without_multiples(rows: pd.DataFrame) -> pd.DataFrame:
    """A measure that is a multiple of another shifts by the same share, which is said only once."""
    given = set(rows["measure"])
    return rows[~rows["measure"].isin([name for name in given if entry(name).multiple_of in given])]


def sure_shifts(rows: pd.DataFrame) -> pd.Series:
    """The least size of each row's relative shift. It is 0 or less where the direction is not clear.

    The largest of many noisy shifts is large by chance, so the intervals are widened to hold all
    together. A clear rise from 0 is infinite.
    """
    widening = stretch(len(rows))
    size = rows["relative"].abs()
    reach = (rows["relative"] - rows["relative_low"]).where(
        rows["relative"] > 0, rows["relative_high"] - rows["relative"]
    )
    rises = (rows["baseline"] == 0) & (rows["value"] > widening * (rows["value"] - rows["low"]))
    return (size - widening * reach).mask(rises, math.inf).mask(rows["is_open"]).fillna(0.0)


def shift(row: Row | pd.Series) -> str:
    """`rises by 24% (22% to 27%)`, for a row of `differences` whose direction is clear."""
    if row["baseline"] == 0:
        return f"rises from 0 to {row['value']:,.3g} {row['unit']}".strip()
    if row["value"] > 0:
        return f"rises by {percent(row['relative'], row['relative_low'], row['relative_high'])}"
    return f"falls by {percent(-row['relative'], -row['relative_high'], -row['relative_low'])}"


def attributed(noted: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each run's notes once, naming the runs unless a note is true of all."""
    alike: dict[str, dict[str, list[str]]] = {}
    for name, notes in noted.items():
        for note in dict.fromkeys(notes):
            alike.setdefault(NUMBER.sub("", note), {}).setdefault(note, []).append(name)
    for notes_alike in alike.values():
        if len(notes_alike) > MOST_ALIKE:
            note = max(notes_alike, key=lambda each: _numbers(each)[::-1])
            others = [name for each, names in notes_alike.items() if each != note for name in names]
            yield f"{_runs(notes_alike[note])}: {note} So too, with other figures: {_runs(others)}."
            continue
        for note, names in notes_alike.items():
            yield note if len(names) == len(noted) else f"{_runs(names)}: {note}"


def _numbers(note: str) -> list[float]:
    return [float(number.replace(",", "")) for number in NUMBER.findall(note)]


def _runs(names: list[str]) -> str:
    """A name such as `life gamma, cv 2` has a comma of its own."""
    more = f" and {len(names) - MOST_RUNS:,} more" if len(names) > MOST_RUNS else ""
    return ("; " if any("," in name for name in names) else ", ").join(names[:MOST_RUNS]) + more
