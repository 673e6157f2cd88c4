"""A file's controls and rules: which links they act on, and how their timers repeat."""

import math
from ctypes import c_double, c_int

from .toolkit import EN, Project

DAY = 86400
CONTROL = (c_int, c_int, c_double, c_int, c_double)  # type, link, setting, node, level or time
RULE = (c_int, c_int, c_int, c_double)  # premises, actions if true, actions if false, priority
PREMISE = (c_int,) * 6 + (c_double,)  # and/or, object, index, variable, relation, status, value
ACTION = (c_int, c_int, c_double)  # link, status, setting


def links_mentioned(project: Project) -> set[int]:
    """The links that a control or a rule sets, or that a rule looks at."""
    links = {project.get("getcontrol", i, kinds=CONTROL)[1] for i in project.indices(EN.EN_CONTROLCOUNT)}
    for rule in project.indices(EN.EN_RULECOUNT):
        premises, thens, elses, _ = project.get("getrule", rule, kinds=RULE)
        for function, count in [("getthenaction", thens), ("getelseaction", elses)]:
            links |= {project.get(function, rule, i + 1, kinds=ACTION)[0] for i in range(count)}
        for i in range(premises):
            _, subject, index, *_ = project.get("getpremise", rule, i + 1, kinds=PREMISE)
            if subject == EN.EN_R_LINK:
                links.add(index)
    return links


class Timers:
    """Makes the timers repeat, by putting each off by the file's Duration as that runs out."""

    def __init__(self, project: Project, repeat: bool) -> None:
        self.project = project
        self.period = project.time(EN.EN_DURATION)
        self.controls: dict[int, list] = {}
        self.premises: dict[tuple[int, int], float] = {}
        if repeat and self.period > 0 and self.period % DAY == 0:
            self._find()
        # A second early, since the rules for an instant are tried in the step that leads up to it.
        self.due = self.period - 1 if self.controls or self.premises else math.inf

    def _find(self) -> None:
        project = self.project
        for index in project.indices(EN.EN_CONTROLCOUNT):
            kind, *_, time = control = project.get("getcontrol", index, kinds=CONTROL)
            if kind != EN.EN_TIMER or not project.integer("getcontrolenabled", index):
                continue
            if time < self.period:
                self.controls[index] = control
            else:
                project.call("setcontrolenabled", index, 0)
        for rule in project.indices(EN.EN_RULECOUNT):
            for index in range(1, project.get("getrule", rule, kinds=RULE)[0] + 1):
                _, subject, _, variable, *_, time = project.get("getpremise", rule, index, kinds=PREMISE)
                if (subject, variable) == (EN.EN_R_SYSTEM, EN.EN_R_TIME):
                    self.premises[rule, index] = time

    def wind(self) -> None:
        start = self.due + 1
        for index, (*action, time) in self.controls.items():
            self.project.call("setcontrol", index, *action, start + time)
        for (rule, index), time in self.premises.items():
            self.project.call("setpremisevalue", rule, index, start + time)
        self.due += self.period
