"""Which way each link can pass water in the long run, by all the settings that the file can give it."""

from collections import defaultdict
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.clean_copy import Row, index_of
from simwds.hydraulics.first_solution import FirstSolution
from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.model.network.control_rules import is_in_run
from simwds.model.network.pipework import ONE_WAY_TYPES
from simwds.model.units import DAY
from simwds.readers.epanet.controls import Action, When
from simwds.readers.epanet.links import Link, Links
from simwds.readers.epanet.rows import Sections

_CLOSED = "These links are closed for good, by a setting, a control or a rule that nothing undoes: {}."
_STANDBY = (
    "These pumps start closed, and no control or rule starts them: {}. "
    "By connectivity they count as standby pumps. Give one a speed of 0 if it is out of service."
)
_IN_DOUBT = (
    "A control or rule may close these links, and none reopens them: {}. By connectivity they stay open."
)
_MAY_OPEN = (
    "These links start closed, and by connectivity count as open only because a control or rule may open "
    "them: {}."
)
_MAY_REVERSE = (
    "By connectivity these valves pass water both ways only because a control or rule may open them "
    "fully: {}."
)
_TOO_LATE = "Timers of these links are set for the end of the file's Duration or later, and do nothing: {}."


class Direction(IntEnum):
    NONE = 0
    FORWARD = 1
    BOTH = 2


class LinkDirections(NamedTuple):
    closed: Array
    fixed_open: tuple[int, ...]
    notes: list[str]


def directions_of(
    links: Links, settings: list[str], actions: list[Action], duration: float, copy: Sections
) -> LinkDirections:
    """Gives each link the most open of the settings that it can be given, or can keep from the start."""
    idle_pumps = [
        index for index, link in enumerate(links.each) if link.type == "PUMP" and settings[index] == "CLOSED"
    ]
    starting = [_direction(link, setting) for link, setting in zip(links.each, settings, strict=True)]
    directions = list(starting)
    for pump in idle_pumps:
        directions[pump] = Direction.FORWARD  # It is a standby pump, which someone would start when needed.
    late = sorted({action.link for action in actions if _is_late(action, duration)})
    actions = [action for action in actions if not _is_late(action, duration)]
    lasting = _lasting_actions(links, _effective(links, copy["STATUS"], actions), duration)
    given = {
        index: max(_direction(links.each[index], action.setting) for action in own)
        for index, own in lasting.items()
    }
    narrowed = {index for index in given if given[index] < directions[index]}
    first = FirstSolution({**copy, "CONTROLS": _other_controls(copy, narrowed)})
    kept = {index for index in narrowed if not any(_is_sure(action.when, first) for action in lasting[index])}
    widened = [
        index
        for index in sorted(given)
        if given[index] > directions[index]
        and not any(
            _direction(links.each[index], action.setting) == given[index] and _is_sure(action.when, first)
            for action in lasting[index]
        )
    ]
    for index in given.keys() - kept:
        directions[index] = given[index]

    closed = np.array(directions) == Direction.NONE
    closed_indirectly = [index for index in np.flatnonzero(closed).tolist() if settings[index] != "CLOSED"]
    standby = [pump for pump in idle_pumps if directions[pump] and not given.get(pump)]
    in_doubt = [index for index in sorted(kept) if starting[index] and not given[index]]
    fixed_open = tuple(
        index
        for index, link in enumerate(links.each)
        if link.type in ONE_WAY_TYPES and directions[index] == Direction.BOTH
    )
    named = {
        _CLOSED: closed_indirectly,
        _STANDBY: standby,
        _IN_DOUBT: in_doubt,
        _MAY_OPEN: [index for index in widened if not starting[index]],
        _MAY_REVERSE: [index for index in widened if starting[index]],
        _TOO_LATE: late,
    }
    return LinkDirections(
        closed, fixed_open, [note for text in named for note in _note(text, links, named[text])]
    )


def _is_late(action: Action, duration: float) -> bool:
    return isinstance(action.when, float) and not is_in_run(action.when, duration)


def _direction(link: Link, setting: str) -> Direction:
    if setting == "CLOSED":
        return Direction.NONE
    if setting == "OPEN":
        return Direction.FORWARD if link.type in ("CV", "PUMP") else Direction.BOTH
    if link.type in ("PIPE", "PUMP", "FCV", "PCV") and float(setting) <= link.shut_up_to:
        return Direction.NONE
    return Direction.FORWARD if link.type in ONE_WAY_TYPES else Direction.BOTH


def _effective(links: Links, statuses: list[Row], actions: list[Action]) -> list[Action]:
    """Drops the rules that open an FCV, PCV or pump that nothing closes, since EPANET ignores them.

    To EPANET, an FCV or PCV set to 0 is not closed, and nor is a pump with SPEED 0 on its own row.
    """
    given = [(index_of(name), setting) for _, (name, setting) in statuses]
    given += [(action.link, action.setting) for action in actions]
    closable = {
        index
        for index, setting in given
        if setting == "CLOSED" or (setting == "0.0" and links.each[index].type == "PUMP")
    }

    def is_idle(action: Action) -> bool:
        link = links.each[action.link]
        stands_open = link.type in ("FCV", "PCV", "PUMP") and link.top_speed is None
        return action.by_rule and action.setting == "OPEN" and stands_open and action.link not in closable

    return [action for action in actions if not is_idle(action)]


def _lasting_actions(links: Links, actions: list[Action], duration: float) -> dict[int, list[Action]]:
    """By link, the actions that can recur or whose effect can last."""
    by_link: dict[int, list[Action]] = defaultdict(list)
    timers: dict[int, dict[float, Action]] = defaultdict(dict)
    for index, link in enumerate(links.each):
        if link.top_speed is not None:  # Its pattern sets it afresh at every step.
            by_link[index].append(Action(index, repr(link.top_speed), "daily"))
    for action in actions:
        if not isinstance(action.when, float):
            by_link[action.link].append(action)
        else:
            timers[action.link][action.when] = action  # Of two at one time, the later in the file holds.
    for index, by_time in timers.items():
        in_order = [by_time[time] for time in sorted(by_time)]
        by_link[index] += in_order if _is_routine(links.each[index], in_order, duration) else in_order[-1:]
    return by_link


def _is_routine(link: Link, timers: list[Action], duration: float) -> bool:
    """Whether the timers describe a routine that repeats. If not, only the last one has a lasting effect."""
    passes = [False, *(_direction(link, timer.setting) > Direction.NONE for timer in timers)]
    openings = sum(after and not before for before, after in pairwise(passes))
    return link.type == "PUMP" or openings > 1 or (duration > 0 and duration % DAY == 0)


def _other_controls(copy: Sections, links: set[int]) -> list[Row]:
    """The controls of all other links. A solution with only these shows whether the rest would act."""
    return [row for row in copy["CONTROLS"] if index_of(row.words[1]) not in links]


def _is_sure(when: When, first: FirstSolution) -> bool:
    return all(map(first.passes, when)) if isinstance(when, tuple) else when != "perhaps"


def _note(text: str, links: Links, named: list[int]) -> list[str]:
    names = list(links.ids)
    return [text.format(listed([names[index] for index in named]))] if named else []
