"""A file's steps, and the period after which its patterns and timers all repeat. Times are whole seconds."""

import math
from collections.abc import Iterator, Sequence

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Sections, index_of
from simwds.model.network.routine import Routine
from simwds.model.units import DAY, HOUR

LONGEST_PERIOD = 366 * DAY  # Patterns that have not all come round by then begin again.


class Clock:
    def __init__(self, routine: Routine, sections: Sections, repeats_timers: bool) -> None:
        project = toolkit.opened(sections, solver=False)
        self.pattern_step: int = project.call("gettimeparam", toolkit.PATTERN_STEP)
        self.pattern_start: int = project.call("gettimeparam", toolkit.PATTERN_START)
        self.step = min(routine.hydraulic_step, self.pattern_step, HOUR) or 1
        self.rule_step = min(routine.rule_step or self.step // 10, self.step) or 1
        controls = [words for _, words in sections["CONTROLS"]]
        timers = {
            (int(project.call("getcontrol", number)[-1]), words[1], words[2])
            for number, words in enumerate(controls, 1)
            if words[3:5] == ["AT", "TIME"]
        }
        rule_times = [int(line[-1]) for line in routine.rules if line[1:3] == ("SYSTEM", "TIME")]
        self.has_timers = bool(timers or rule_times)
        is_whole_days = routine.duration > 0 and routine.duration % DAY == 0
        # 0 where each timer acts once
        self.timers_period = routine.duration if repeats_timers and is_whole_days and self.has_timers else 0

        periods = [self.pattern_step * _period(routine.patterns[each]) for each in _used(routine, sections)]
        periods = [period for period in periods if period > self.pattern_step]
        if any("CLOCKTIME" in words for words in (*controls, *routine.rules)):
            periods.append(DAY)
        self.repeats_from = 0
        if self.timers_period:
            periods.append(self.timers_period if rule_times else _days(timers, self.timers_period))
        elif self.has_timers:
            self.repeats_from = DAY * (max([*rule_times, *(time for time, *_ in timers)]) // DAY + 1)
        period = math.lcm(*periods) if periods else DAY
        self.period = min(period * math.ceil(DAY / period), LONGEST_PERIOD)  # at least a day

    def folded(self, time: int) -> int:
        """The earliest time from which all that the clock drives goes on as from this one."""
        if time < self.repeats_from:
            return time
        return self.repeats_from + (time - self.repeats_from) % self.period

    def step_after(self, folded: int) -> int:
        """To the next multiple of the step, or change of a pattern, or start of a period."""
        to_pattern = self.pattern_step - (folded + self.pattern_start) % self.pattern_step
        step = min(self.step - folded % self.step, to_pattern, self.repeats_from + self.period - folded)
        return min(step, self.timers_period - folded % self.timers_period) if self.timers_period else step

    def slot(self, folded: int) -> int:
        """How many of the patterns' steps have passed."""
        return (folded + self.pattern_start) // self.pattern_step


def _used(routine: Routine, sections: Sections) -> set[int]:
    of_demands = {demand.pattern for demand in routine.demands if demand.pattern >= 0}
    return of_demands | {index_of(words[0]) for _, words in sections["PATTERNS"]}


def _divisors(count: int) -> Iterator[int]:
    return (divisor for divisor in range(1, count + 1) if count % divisor == 0)


def _period(factors: Sequence[float]) -> int:
    """A week's pattern may be one day's, seven times over."""
    return next(shift for shift in _divisors(len(factors)) if factors[shift:] == factors[:-shift])


def _days(timers: set[tuple[int, str, str]], duration: int) -> int:
    """The shortest whole number of days after which the timers give the same orders, in seconds."""
    timers = {timer for timer in timers if timer[0] < duration}
    return next(
        days * DAY
        for days in _divisors(duration // DAY)
        if timers == {((time + days * DAY) % duration, *order) for time, *order in timers}
    )
