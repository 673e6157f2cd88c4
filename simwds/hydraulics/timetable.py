"""The ways in which the clock sets a network's pumps, valves and reservoir heads."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, link_id
from simwds.hydraulics.rules import Control, Rules
from simwds.model.network.control_rules import is_in_run
from simwds.model.network.pipework import Pipework
from simwds.model.units import DAY

LONGEST_CYCLE = 366 * DAY
MOST_STEPS = 10_000  # of the patterns, in one cycle

Settings = tuple[tuple[str, str], ...]  # ids in the clean copy, each with its status, setting or factor
Timers = dict[int, dict[str, str]]  # by time and link: the setting


class Setup(NamedTuple):
    """The settings that are in force together at some time."""

    links: Settings = ()
    patterns: Settings = ()  # of pumps' speeds and reservoirs' heads
    controls: tuple[Control, ...] = ()  # that stand for rules on a junction's pressure


def setups(sections: Mapping[str, Sequence[Row]], pipework: Pipework) -> dict[Setup, float]:
    """Each with the share of the time for which it holds, the longest first."""
    is_timed = sections["PATTERNS"] or any(words[3] == "AT" for _, words in sections["CONTROLS"])
    if not (is_timed or pipework.control_rules):
        return {Setup(): 1.0}
    lasts: Counter[Setup] = Counter()
    for setup, length in _Timetable(sections, pipework).spells():
        lasts[setup] += length
    return {setup: length / lasts.total() for setup, length in lasts.most_common()}


class _Timetable:
    def __init__(self, sections: Mapping[str, Sequence[Row]], pipework: Pipework) -> None:
        project = toolkit.opened(sections, solver=False)
        self._step, self._start, clock = (
            project.call("gettimeparam", name)
            for name in (toolkit.PATTERN_STEP, toolkit.PATTERN_START, toolkit.START_CLOCK)
        )
        self._factors: dict[str, list[str]] = defaultdict(list)
        for _, (name, *words) in sections["PATTERNS"]:
            self._factors[name] += words
        self._rules = Rules(pipework.control_rules, sections, clock)
        self._starts_closed = {
            name: not project.call("getlinkvalue", project.call("getlinkindex", name), toolkit.FIRST_STATUS)
            for rule in pipework.control_rules
            for name in (link_id(link) for link, _ in (*rule.then, *rule.otherwise))
        }
        timers: Timers = {time: {} for time in self._rules.times("TIME")}
        self._daily: Timers = {time: {} for time in self._rules.times("CLOCKTIME")}
        for number, (_, (_, link, setting, word, kind, *_)) in enumerate(sections["CONTROLS"], 1):
            if word == "AT":
                time = int(project.call("getcontrol", number)[-1])
                table, due = (timers, time) if kind == "TIME" else (self._daily, (time - clock) % DAY)
                table.setdefault(due, {})[link] = setting
        self._timers, self._days = _repeating(timers, int(pipework.duration))

    def spells(self) -> Iterator[tuple[Setup, int]]:
        """Each stretch of one cycle in which nothing changes, and its length."""
        cycle, times = self._cycle()
        settings: dict[str, str] = {}
        for time in times:  # A cycle starts as the last one ended.
            self._advance(settings, time)
        for time, end in zip(times, [*times[1:], cycle], strict=True):
            controls, place = self._advance(settings, time), (time + self._start) // self._step
            factors = tuple((name, each[place % len(each)]) for name, each in self._factors.items())
            yield Setup(tuple(settings.items()), factors, tuple(controls)), end - time

    def _cycle(self) -> tuple[int, list[int]]:
        """Its length, and the times in it at which something may change."""
        periods = [self._step * len(each) for each in self._factors.values()]
        cycle = min(math.lcm(self._days, *periods), LONGEST_CYCLE)
        steps: Iterable[int] = ()
        if periods:
            cycle = min(cycle, MOST_STEPS * self._step)
            steps = range(-self._start % self._step, cycle, self._step)
        repeated = [
            time + offset
            for timers, period in ((self._timers, self._days), (self._daily, DAY))
            for offset in range(0, cycle, period)
            for time in timers
        ]
        return cycle, sorted({0, *steps, *(time for time in repeated if time < cycle)})

    def _advance(self, settings: dict[str, str], time: int) -> list[Control]:
        """Gives the orders that are due, and returns the controls that then stand for rules."""
        ordered, controls = self._rules.orders(time, time % self._days)
        for link, setting in ordered.items():
            is_closed = settings[link] in ("CLOSED", "0.0") if link in settings else self._starts_closed[link]
            if setting != "OPEN" or is_closed:  # A rule opens only what is closed.
                settings[link] = setting
        settings |= self._timers.get(time % self._days, {}) | self._daily.get(time % DAY, {})
        return controls


def _repeating(timers: Timers, duration: int) -> tuple[Timers, int]:
    """The timers within the file's duration, and the whole number of days, in s, after which they repeat."""
    timers = {time: due for time, due in timers.items() if is_in_run(time, duration)}
    if duration and duration % DAY == 0:
        return timers, duration
    return timers, DAY * (max(timers, default=0) // DAY + 1)
