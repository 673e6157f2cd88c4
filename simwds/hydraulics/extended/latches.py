"""The links that an outage may leave standing differently, even once the tanks are back at their levels.

A pump that a high pressure stops, and that only the clock starts again, is one. A link that the clock alone
drives is not, and nor is one that the tanks' levels alone switch both ways.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simwds.hydraulics.clean_copy import Sections, index_of

Rules = Sequence[tuple[str, ...]]  # their lines


class Action(NamedTuple):
    link: str
    setting: str
    causes: set[str]  # "time", "level" or "other"


def latches_in(sections: Sections, rules: Rules) -> list[int]:
    tanks = {words[0] for _, words in sections["TANKS"]}
    causes: dict[str, set[str]] = defaultdict(set)
    settings: dict[str, set[str]] = defaultdict(set)
    for action in (*_of_controls(sections, tanks), *_of_rules(rules, tanks)):
        causes[action.link] |= action.causes
        settings[action.link].add(action.setting)
    return sorted(
        index_of(link)
        for link, own in causes.items()
        if not (own == {"time"} or (own == {"level"} and len(settings[link]) > 1))
    )


def _of_controls(sections: Sections, tanks: set[str]) -> Iterator[Action]:
    for _, (_, link, setting, when, _, subject, *_) in sections["CONTROLS"]:
        yield Action(link, setting, {"time" if when == "AT" else "level" if subject in tanks else "other"})


def _of_rules(rules: Rules, tanks: set[str]) -> Iterator[Action]:
    causes: set[str] = set()
    is_premise = False
    for clause, *words in rules:
        is_premise = is_premise if clause in ("AND", "OR") else clause == "IF"
        if clause == "RULE":
            causes = set()
        elif is_premise and words[1] in ("TIME", "CLOCKTIME"):
            causes.add("time")
        elif is_premise:
            is_level = words[1] in tanks and words[2] in ("LEVEL", "HEAD", "GRADE", "PRESSURE")
            causes.add("level" if is_level else "other")
        elif clause != "PRIORITY":
            yield Action(words[1], words[-1], causes)
