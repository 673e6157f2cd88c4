"""From the arguments of `stress` to the swaps that it runs."""

from collections.abc import Sequence
from typing import NamedTuple

from simwds.model import units
from simwds.model.description import as_list
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.law_forms import with_mean
from simwds.model.scenario import Scenario
from simwds.studies.stress.places import CLASSES, Place, chosen, places_of
from simwds.studies.stress.swaps import LAWS, SHAPED, Swap, has_mean

USUAL_SHAPED = ("gamma", "weibull", "lognormal")
USUAL_CVS = (0.5, 1, 2)
USUAL_SCALES = (0.5, 2)
USUAL_FOR_EACH = (("fixed", 0.0), ("lognormal", 2.0))  # few, because every law takes a run for each
MOST_RANKED = 200  # laws

Shape = tuple[str, float]  # a law's name and its cv


class Sweep(NamedTuple):
    swaps: list[Swap]
    places: dict[str, list[Place]]  # for each swap's `what`
    notes: list[str]


def sweep_of(scenario: Scenario, what: object, laws: object, cv: object, scale: object, each: bool) -> Sweep:
    with under("what"):
        places = _places(scenario, what, each)
    names, cvs, scales = _laws(laws), _numbers("cv", cv), _numbers("scale", scale)
    notes: list[str] = []
    if names or cvs or scales:
        with under("cv"):
            shapes = _shapes(names, cvs, notes)
    elif each:
        shapes = list(USUAL_FOR_EACH)
    else:
        shapes, scales = _shapes(["fixed", *USUAL_SHAPED], [], notes), list(USUAL_SCALES)
    swaps = []
    for name, own in places.items():
        swaps += [Swap(name, *shape) for shape in shapes if any(has_mean(place.law) for place in own)]
        swaps += [Swap(name, scale=factor) for factor in scales]
    kept = list(
        dict.fromkeys(place.path for own in places.values() for place in own if not has_mean(place.law))
    )
    if kept and shapes:
        if not swaps:
            cause = f"there is no finite mean to keep in {listed(kept)}"
            raise InputError(cause, "Choose another law, or give --scale.", ("what",))
        notes.append(f"These laws have no finite mean to keep, so their shapes stay: {listed(kept)}.")
    return Sweep(swaps, places, notes)


def _places(scenario: Scenario, what: object, each: bool) -> dict[str, list[Place]]:
    """The laws that are swapped together, by the name that their rows carry."""
    every = places_of(scenario)
    given = [] if what is None else [str(text).strip() for text in as_list(what)]
    names = [text.lower() if text.lower() in CLASSES else text for text in given]
    present = [name for name in CLASSES if any(place.class_name == name for place in every)]
    places = {name: chosen(every, name) for name in names or present or ["life"]}
    if not each:
        return places
    distinct: dict[object, Place] = {}
    for place in (place for own in places.values() for place in own):
        distinct.setdefault((place.role, place.users), place)
    if len(distinct) > MOST_RANKED:
        cause = f"it chooses {len(distinct):,} laws, and --each ranks {MOST_RANKED} at most"
        raise InputError(cause, "Choose fewer by a key path, such as types.*.repair.")
    return {place.path: [place] for place in distinct.values()}


def _shapes(names: Sequence[str], cvs: Sequence[float], notes: list[str]) -> list[Shape]:
    if cvs and names and not set(names) & set(SHAPED):
        raise InputError("those laws take none", f"Add one of {', '.join(SHAPED)} to the laws.")
    for cv in cvs:
        with_mean("gamma", 1, cv)
    if "pareto" in names and cvs:
        with_mean("pareto", 1, max(cvs))
        if too_low := [f"{cv:g}" for cv in cvs if cv <= 1]:
            notes.append(f"Left out, pareto at cv {listed(too_low)}: its cv is always above 1.")
    return [
        (name, cv)
        for name in names or (USUAL_SHAPED if cvs else ())
        for cv in ((cvs or USUAL_CVS) if name in SHAPED else [float(name == "exponential")])
        if name != "pareto" or cv > 1
    ]


def _laws(given: object) -> list[str]:
    names = [] if given is None else list(dict.fromkeys(str(name).strip().lower() for name in as_list(given)))
    for name in names:
        if name not in LAWS:
            raise unknown("choice", name, LAWS, ("laws",))
    return names


def _numbers(key: str, given: object) -> list[float]:
    with under(key):
        return (
            [] if given is None else sorted({units.positive(units.number(each)) for each in as_list(given)})
        )
