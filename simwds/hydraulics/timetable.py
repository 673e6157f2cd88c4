"""The ways in which the clock sets a network's pumps, valves and reservoir heads."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row

DAY = 86_400
LONGEST_CYCLE = 366 * DAY
MOST_STEPS = 10_000  # of the patterns, in one cycle

Settings = tuple[tuple[str, str], ...]  # ids in the clean copy, each with its status, setting or factor


class Setup(NamedTuple):
    """What holds together at some time."""

    links: Settings = ()
    patterns: Settings = ()  # of pumps' speeds and reservoirs' heads


class Action(NamedTuple):
    time: int
    link: str
    setting: str


def setups(sections: Mapping[str, Sequence[Row]]) -> dict[Setup, float]:
    """Each with the share of the time for which it holds, the longest first."""
    factors: dict[str, list[str]] = defaultdict(list)
    for _, (name, *words) in sections["PATTERNS"]:
        factors[name] += words
    timed = {number: words for number, (_, words) in enumerate(sections["CONTROLS"], 1) if words[3] == "AT"}
    if not factors and not timed:
        return {Setup(): 1.0}
    project = toolkit.opened(sections, solver=False)
    step, start, clock = (
        project.call("gettimeparam", name)
        for name in (toolkit.PATTERN_STEP, toolkit.PATTERN_START, toolkit.START_CLOCK)
    )
    timers, daily = [], []  # type: list[Action], list[Action]
    for number, (_, link, setting, _, kind, *_) in timed.items():
        time = int(project.call("getcontrol", number)[-1])
        if kind == "TIME":
            timers.append(Action(time, link, setting))
        else:
            daily.append(Action((time - clock) % DAY, link, setting))

    # Timers describe the days that the modeller ran, and those days come round again.
    days = DAY * (max((timer.time for timer in timers), default=0) // DAY + 1)
    periods = [step * len(each) for each in factors.values()]
    cycle = min(math.lcm(days, *periods), MOST_STEPS * step if factors else days, LONGEST_CYCLE)
    cycle = max(cycle, days)
    actions = [*_repeated(timers, days, cycle), *_repeated(daily, DAY, min(cycle, LONGEST_CYCLE))]
    steps = range(-start % step, cycle, step)[:MOST_STEPS] if factors else ()

    lasts: Counter[Setup] = Counter()
    for time, length, links in _spells(actions, steps, cycle):
        place = (time + start) // step
        lasts[Setup(links, tuple((name, each[place % len(each)]) for name, each in factors.items()))] += (
            length
        )
    return {setup: length / cycle for setup, length in lasts.most_common()}


def _repeated(actions: list[Action], period: int, cycle: int) -> Iterator[Action]:
    for offset in range(0, cycle, period):
        yield from (each._replace(time=each.time + offset) for each in actions if each.time + offset < cycle)


def _spells(actions: list[Action], steps: Sequence[int], cycle: int) -> Iterator[tuple[int, int, Settings]]:
    """The start, length and settings of each spell with no change. A cycle starts as the last one ended."""
    due: dict[int, dict[str, str]] = {time: {} for time in (0, *steps)}
    for time, link, setting in actions:
        due.setdefault(time, {})[link] = setting
    times = sorted(due)
    settings = {link: setting for time in times for link, setting in due[time].items()}
    for time, end in zip(times, [*times[1:], cycle], strict=True):
        settings |= due[time]
        yield time, end - time, tuple(settings.items())
