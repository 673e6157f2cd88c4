"""How sure an answer is, and which limits it most: sampling, the inputs or the model.

Each is sized as a share of the leading figure, where the result tells its size. The largest is named. Inputs
that were given with no doubt have no size, so they are named only where all else is small, with a proviso.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import pandas as pd

from simwds.engine.estimation.intervals import Z
from simwds.measures import entry
from simwds.model.errors import joined
from simwds.report import ranges
from simwds.report.brief.estimates import has_no_formula
from simwds.report.page.subject import Subject, leading_changes, subject_of
from simwds.report.quantities import PERCENT
from simwds.report.wording import Wording
from simwds.result import Result, has_intervals, has_ranges
from simwds.studies.paired.wording import sure_shifts

Source = Literal["sampling", "inputs", "model"]
NAMES: dict[Source, str] = {"sampling": "Sampling", "inputs": "The inputs", "model": "The model"}
SMALL = 0.1  # of the leading figure. Inputs are seldom known so well that an error under this matters more.
AIM = 0.05  # the sampling error for which more replications are advised
MANY_TIMES = 9.0  # the size of an error by which a figure may be ten times too low
CANNOT_TELL = "This result does not tell which limits the answer most."


class Limit(NamedTuple):
    source: Source
    size: float  # as a share of the leading figure; NaN if it was not measured
    found: str
    next_step: str


class Certainty(NamedTuple):
    verdict: str
    most: Limit
    limits: list[Limit]  # one for each source


# By the words with which a result's notes own up to them:
KNOWN_LIMITS = {
    "No valves are given": Limit(
        "model",
        MANY_TIMES,
        "No valves were given, and with the real ones the loss may be many times as large.",
        "Give the real valves as `network.valves`.",
    ),
    "leave out what the tanks do through the day": Limit(
        "model",
        MANY_TIMES,
        "It leaves out the tanks' daily cycle, with which the loss can be ten times as large.",
        "Give the network `service: extended`, which follows the tanks.",
    ),
}


def is_known_limit(note: str) -> bool:
    """Whether the page says the same in its own words."""
    return any(words in note for words in KNOWN_LIMITS)


UNTESTED = Limit(
    "model",
    math.nan,
    "Its layout and the shapes of its laws are taken as given.",
    "`simwds stress` shows how far the answer moves with the shapes of the laws.",
)
WITHOUT_LAWS = UNTESTED._replace(found="It is taken as given. Its assumptions are listed below.")
OF_A_FIT = UNTESTED._replace(found="Only the forms that were fitted are considered.", next_step="")
UNMEASURED = Limit(
    "inputs",
    math.nan,
    "Each was taken as one value, so doubt about the inputs is unmeasured, not absent.",
    "Give the least sure rates and times as laws under `parameters`, to get a plausible range.",
)


def certainty(result: Result) -> Certainty:
    subject = subject_of(result)
    sampling, inputs, model = _sampling(result, subject), _inputs(result, subject), _model(result, subject)
    limits = [sampling, inputs, model]
    most = _largest(limits)
    if result.attrs["command"] == "check":
        return Certainty("Nothing is estimated yet.", most if most.size > 0 else inputs, limits)
    if has_no_formula(result):
        step = "`simwds run` simulates the whole system."
        return Certainty("Nothing is estimated for the whole system.", model._replace(next_step=step), limits)
    if _is_inexact(subject) and math.isnan(model.size):
        return Certainty(CANNOT_TELL, model, limits)
    if math.isnan(inputs.size) and not most.size > SMALL:
        if math.isnan(sampling.size):
            return Certainty(CANNOT_TELL, inputs, limits)
        proviso = ", unless they are known very well"
        return Certainty(f"The inputs probably limit this answer most{proviso}.", inputs, limits)
    if not most.size > 0:
        return Certainty("Only the model limits this figure, as far as was measured.", model, limits)
    name, verb = NAMES[most.source], "limit" if most.source == "inputs" else "limits"
    if most.size == MANY_TIMES:
        return Certainty(f"{name} probably {verb} this answer most.", most, limits)
    unmeasured = [NAMES[limit.source].lower() for limit in limits if math.isnan(limit.size)]
    if not unmeasured or most.size == math.inf:
        return Certainty(f"{name} {verb} this answer most.", most, limits)
    proviso = f"{joined(unmeasured, 'or').capitalize()} may limit it more."
    return Certainty(f"{name} {verb} this answer most, of what was measured. {proviso}", most, limits)


def _largest(limits: list[Limit]) -> Limit:
    return max(limits, key=lambda limit: -1 if math.isnan(limit.size) else limit.size)


def _is_inexact(subject: Subject | None) -> bool:
    """Whether the leading figure is an approximation or a bound."""
    return subject is not None and subject.row.get("kind") not in (None, "exact")


def _margin(subject: Subject, share: float) -> str:
    """A bare percentage of a figure that is itself one would read as percentage points."""
    whole = subject.size_name or ("its value" if entry(subject.row["measure"]).is_share else "")
    return f"{PERCENT.roughly(share)} of {whole}" if whole else PERCENT.roughly(share)


def _sampling(result: Result, subject: Subject | None) -> Limit:
    command = result.attrs["command"]
    if command == "replay":
        step = "`simwds run` averages many histories."
        return Limit("sampling", math.inf, "This is one history, and another may differ widely.", step)
    if command == "sensitivity" and len(result):
        return _of_shares(result)
    if subject is None or math.isnan(subject.sampling):
        if result.attrs.get("partial"):
            return Limit("sampling", math.inf, "The run was stopped early.", "Run it to its end.")
        if subject is None and has_intervals(result):
            return Limit("sampling", math.nan, "Each figure has its own 95% interval, in the tables.", "")
        if subject is None or result.attrs.get("replications") != 1:
            return Limit("sampling", 0.0, "No sampling error enters this answer.", "")
    size = math.inf if math.isnan(subject.sampling) else subject.sampling
    if size == math.inf:
        found = f"The run saw too little to fix {subject.name}."
    else:
        found = f"It may put {subject.name} off by {_margin(subject, size)} (95% interval)."
    return Limit("sampling", size, found, _more_sampling(result, subject, size))


def _more_sampling(result: Result, subject: Subject, size: float) -> str:
    """The half-width falls as the square root of the replications."""
    count = result.attrs.get("replications")
    if result.attrs.get("draws"):
        return "Raise `simulation.draws`, and the replications with them." if count else "Raise `draws`."
    if not count or (result["measure"] == "warmup").any():
        return "Run it for longer, with a smaller `--precision`."
    if size == math.inf:
        return "Run many more replications, with `--replications`."
    if size <= 2 * AIM:
        return "Four times the replications would halve that error."
    # A lopsided interval evens out as the sample grows, so the standard error is the better guide.
    even = Z * subject.row["stderr"] / subject.size
    needed = float(f"{count * ((even if even > 2 * AIM else size) / AIM) ** 2:.2g}")
    return f"`--replications {needed:.0f}` would bring that error down to about {AIM:.0%}."


def _of_shares(result: Result) -> Limit:
    """The answer of `sensitivity` is which parameter leads, so sampling limits it if that is not clear."""
    rows = pd.DataFrame(result)
    rows = rows[rows["measure"] == "doubt_share"].sort_values("value", ascending=False)
    if len(rows) and rows["value"].notna().all() and (rows["high"].iloc[1:] < rows["low"].iloc[0]).all():
        return Limit("sampling", 0.0, "The intervals set the leading parameter apart from the rest.", "")
    found = "The intervals do not set one parameter apart from the rest."
    return Limit("sampling", math.inf, found, "Raise `simulation.draws`.")


def _inputs(result: Result, subject: Subject | None) -> Limit:
    step = "`simwds sensitivity` tells which parameter to measure next."
    if result.attrs["command"] == "sensitivity":
        found = "The shares split the doubt about the inputs that were given as laws, and no other."
        return Limit("inputs", 1.0, found, "Measure the parameter with the largest share.")
    if result.attrs["command"].startswith("fit"):
        found = "The records are taken as right and complete, so doubt about the inputs is unmeasured."
        return Limit("inputs", math.nan, found, "Check the records against the assumptions below.")
    if result.attrs["command"] == "shutdown":
        found = "The network and its valves are taken as recorded, so doubt about the inputs is unmeasured."
        return Limit("inputs", math.nan, found, "Check on site that the valves are there and close.")
    if subject and not math.isnan(subject.doubt):
        if subject.doubt == math.inf:
            return Limit("inputs", math.inf, "The doubt about the inputs leaves that figure open.", step)
        ends = Wording(result).scale(subject.row).ends(*ranges.ends(subject.row))
        margin = _margin(subject, subject.doubt)
        found = f"The doubt about the inputs may put it off by {margin}: plausibly {ends}."
        return Limit("inputs", subject.doubt, f"{found} Inputs given as one value are not counted.", step)
    if has_ranges(result) or result.attrs.get("draws"):
        found = "The leading figure is an average over the doubt about the inputs, with no plausible range."
        return Limit("inputs", math.nan, found, step)
    return UNMEASURED


def _model(result: Result, subject: Subject | None) -> Limit:
    """The largest of its limits, with all that was found."""
    known = [limit for words, limit in KNOWN_LIMITS.items() if any(words in note for note in result.notes)]
    untested = {"shutdown": WITHOUT_LAWS, "fit": OF_A_FIT}.get(result.attrs["command"].split()[0], UNTESTED)
    limits = [*known, *_by_formulas(result, subject), *_by_stress(result)] or [untested]
    return _largest(limits)._replace(found=" ".join(limit.found for limit in limits))


def _by_formulas(result: Result, subject: Subject | None) -> Iterator[Limit]:
    if not result.attrs.get("passed", True):
        step = "Repeat it with another `--seed`. If it fails again, rely on neither figure."
        yield Limit("model", math.inf, "The simulation contradicts a formula.", step)
    elif result.attrs["command"] == "validate" and "verdict" in result:
        if (result["verdict"] == "agrees").any():
            found = "It agrees with the exact formulas that apply. That checks the sums, not its realism."
            yield UNTESTED._replace(found=found)
    elif subject and _is_inexact(subject):
        what = "an approximation" if subject.row["kind"] == "approximation" else "only a bound"
        step = "`simwds validate` measures that error against a simulation."
        yield Limit("model", math.nan, f"The leading figure is {what}, whose error is not known here.", step)


def _by_stress(result: Result) -> Iterator[Limit]:
    """A swap of a law's shape changes the model. One of its mean is by a factor that the user chose."""
    if result.attrs["command"] != "stress" or "relative_low" not in result or "scenario" not in result:
        return
    if not (swaps := [row for row in leading_changes(result) if row["law"]]):
        return
    rows = pd.DataFrame(swaps).assign(is_open=lambda rows: rows["relative_low"].isna())
    shifts = sure_shifts(rows)
    if (least := float(shifts.max())) <= 0:
        yield UNTESTED._replace(found="No swap of a law's shape clearly moves the leading figure.")
        return
    by = f"by at least {PERCENT.roughly(least)}" if math.isfinite(least) else "from 0"
    found = f"The swap to {rows['scenario'][shifts.idxmax()]} moves the leading figure {by}."
    yield Limit("model", least, found, "Fit that law's shape to records, with `simwds fit`.")
