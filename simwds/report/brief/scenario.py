"""The briefs of `check`, `replay`, `shutdown`, `init` and `example`, which estimate nothing."""

import re
import textwrap

from simwds.model.units import DAY, SECONDS, YEAR
from simwds.report import shutdown
from simwds.report.answer import answer
from simwds.report.brief.notes import sorted_out
from simwds.report.brief.parts import Brief
from simwds.report.table import Table
from simwds.result import Result

ROOM, WIDTH = 33, 96  # the lines that `check` has for its sentences, table and notes, and their columns
WIDEST_NAME, MOST_NOTES = 28, 6
RULE_KEY = re.compile(r" \(failures\[\d+\]\)$")  # after a rule's conditions
PIPE_IDS = re.compile(r"^([\d,.e+]+ km): .*")  # after a rule's length
EVENTS_BEFORE, MOST_EVENTS = 6, 14


def of_a_check(result: Result) -> Brief:
    """Each thing that was understood gets as many lines as there is room for, and one at least."""
    said, understood = answer(result), result.attrs["understood"]
    notes = sorted_out(result.notes)[0][:MOST_NOTES]
    room = ROOM - sum(len(textwrap.wrap(text, WIDTH - 8)) for text in (*said, *notes))
    names = [_lines(RULE_KEY.sub("", name), WIDEST_NAME, 2) for name, _ in understood]
    width = WIDTH - max((len(line) for name in names for line in name), default=0)
    texts = ["; ".join(PIPE_IDS.sub(r"\1", text).splitlines()) for _, text in understood]
    heights = [len(name) for name in names]
    wanted = [len(textwrap.wrap(text, width, break_on_hyphens=False)) for text in texts]
    while sum(heights) < room and (short := [at for at, most in enumerate(wanted) if heights[at] < most]):
        heights[min(short, key=lambda at: (heights[at], wanted[at]))] += 1
    columns = {
        "What": ["\n".join(name) for name in names],
        "understood as": [
            "\n".join(_lines(text, width, most)) for text, most in zip(texts, heights, strict=True)
        ],
    }
    return Brief(said, [Table.of_columns(columns)])


def _lines(text: str, width: int, most: int) -> list[str]:
    return textwrap.wrap(text, width, max_lines=most, placeholder=" …", break_on_hyphens=False) or [""]


def of_a_replay(result: Result) -> Brief:
    """The events around the first system failure, or else the first of all."""
    downs = result.index[result["event"] == "system_down"]
    start = max(downs[0] - EVENTS_BEFORE, 0) if len(downs) else 0
    events = result.iloc[start : start + MOST_EVENTS].to_dict("records")
    unit = SECONDS[result.attrs["time_unit"]]
    columns = {
        "Time since the start": [_clock(event["time"] * unit) for event in events],
        "event": [event["event"].replace("_", " ") for event in events],
        "of": [event["of"] or "" for event in events],
    }
    title = "Around the first system failure" if len(downs) else "The first events"
    table = Table.of_columns(columns, title if len(events) < len(result) else "")
    return Brief(answer(result), [table._replace(numeric=[True, False, False])] if events else [])


def _clock(seconds: float) -> str:
    """`2 y 37 d 04:11`."""
    years, rest = divmod(60 * round(seconds / 60), YEAR)
    days, rest = divmod(rest, DAY)
    return f"{f'{years:,} y ' if years else ''}{days} d {rest // 3600:02}:{rest // 60 % 60:02}"


def of_a_shutdown(result: Result) -> Brief:
    return Brief(answer(result), list(shutdown.leading_tables(result)))


def of_files(result: Result) -> Brief:
    """The list of examples has a table. A command that wrote files has said all in its sentences."""
    if len(result) == 1:
        return Brief(answer(result))
    table = Table.of_columns({name: result[name].tolist() for name in result})
    return Brief([f"There are {len(result)} bundled examples.", *answer(result)], [table])
