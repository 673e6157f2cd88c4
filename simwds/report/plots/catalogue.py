"""The names that each command's plots can have, so that a mistyped one is refused before the run."""

import re

from simwds.measures import MEASURES
from simwds.model.errors import InputError
from simwds.report.plots.names import spelt

OF_A_SYSTEM = (
    "reliability",
    "time-share",
    "limit-probability",
    "failures",
    "capacity",
    "sojourn-distribution",
    "state-probability",
    "structure",
    "structure-log",
    "doubt",
)
OF_A_RUN = (
    "map",
    *OF_A_SYSTEM,
    "lifetime",
    "unavailability-by-period",
    "failures-by-period",
    "timeline",
    "batches",
)
OF_A_SWEEP = ("FIGURE", "METHOD-error-FIGURE")
BY_COMMAND: dict[str, tuple[str, ...]] = {
    "run": OF_A_RUN,
    "validate": OF_A_RUN,
    "solve": (*OF_A_SYSTEM, "outages"),
    "compare": ("map", "FIGURE", "doubt"),
    "stress": ("WHAT-FIGURE", "scaled-FIGURE", "shapes", "means"),
    "rank": ("map", "FIGURE", "FIGURE-chances", "spares", "doubt"),
    "sensitivity": ("shares",),
    "renew": (
        "map",
        "failures-by-strategy",
        "failures-by-budget",
        "minutes-lost-by-strategy",
        "minutes-lost-by-budget",
        "steady-budget",
        "present-cost",
        "costs",
    ),
    "shutdown": ("map", "supply", "tanks", "unserved-volume", "customers"),
    "replay": ("timeline",),
    "check": ("map",),
    "fit": (
        "survival",
        "rates",
        "years",
        "months",
        "ageing",
        "split",
        "renewal",
        "pipe-rates",
        "breaks-caught",
        "break-rate-by-damage",
        "mean-renewal-by-damage",
    ),
}
# A figure is a measure, and then perhaps what it is of, as in `reliability-at-5`.
FIGURE = f"({'|'.join(map(spelt, MEASURES))})(-.+)?"
FIGURE_MEANS = "A FIGURE begins with the name of a measure, such as unavailability."


def check_name(name: str, command: str, is_varied: bool = False) -> None:
    """Which of the names a result has is known only once it is made."""
    if command not in BY_COMMAND:
        return  # It runs nothing, so the result itself can say.
    forms = OF_A_SWEEP if is_varied and command != "compare" else BY_COMMAND[command]
    if not any(_has_form(spelt(name), form) for form in forms):
        remedy = f"Its plots can be {', '.join(forms)}."
        if any("FIGURE" in form for form in forms):
            remedy += f" {FIGURE_MEANS}"
        raise InputError(f"`{command}` has no plot named {name!r}", remedy, ("--plot",))


def _has_form(name: str, form: str) -> bool:
    """Where several plots have one name, a number follows it."""
    pattern = re.sub("WHAT|METHOD", ".+", form).replace("FIGURE", FIGURE)
    return bool(re.fullmatch(rf"{pattern}(-\d+)?", name))
