"""`simwds fit states`: an operation process, from a history of states or a log of outages.

The records become a `History`, its stays are grouped into `Transition`s, and each of those gets a law.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from simwds.engine.estimation.intervals import TAIL, Estimate, Z, proportion, student
from simwds.fitting.columns import ENDS, STARTS, categories, moments, time_in_unit, unit_named
from simwds.fitting.doubt import Doubts
from simwds.fitting.laws.choice import FEWEST_FOR_A_SHAPE, Choice, choose, law_named
from simwds.fitting.laws.posterior import KNOWN_FAMILY, doubtful_law
from simwds.fitting.laws.spells import Spells
from simwds.fitting.records import Records, Source
from simwds.fitting.reporting import fitted_mean, row, with_unit
from simwds.model import units
from simwds.model.description import Array, as_list
from simwds.model.errors import InputError, listed
from simwds.model.operation import Operation
from simwds.readers.yaml_text import quoted
from simwds.result import ESTIMATE, Result, Row

OUTAGE_STATES = ["satisfactory", "part_faulty"]
SATISFACTORY, PART_FAULTY = 0, 1
FEWEST_CYCLES = 5  # for an interval on a limit probability
TIMES = ("time", "since", "date", "timestamp", "datetime", *STARTS)
STATES = ("state", "mode", "operation state", "operating mode")
FEWEST = 3  # finished stays
MOST_DESCRIBED = 12  # transitions, in the findings and the plot
METHOD = (
    "Intervals are 95%: Clopper and Pearson's for a probability, a gamma interval for a mean, "
    "and from the cycles between returns to one state for a limit probability."
)
SEEN_ALONE = "The doubt leaves out any transition that was never seen: its probability stays 0."


class History(NamedTuple):
    """Stay i is in `names[state[i]]`, lasts `sojourn[i]` and leads to `state[i + 1]`."""

    names: list[str]
    state: Array
    sojourn: Array  # one fewer than `state`
    unfinished: float  # how long the last stay was seen to last
    unit: str

    @property
    def time_shares(self) -> Array:
        times = np.bincount(self.state, np.r_[self.sojourn, self.unfinished], len(self.names))
        return times / times.sum()


def read_changes(records: Records, time: str, state: str, unit: str | None, notes: list[str]) -> History:
    [when], size, unit = _times(records, [time], unit, notes)
    records.leave_out(records.is_blank(state), f"{state!r} is blank")
    rows = np.flatnonzero(records.kept)
    steps = np.diff(when[rows])
    if (steps < 0).any():
        notes.append("The rows are not in order of time, and were sorted.")
        if (steps <= 0).all():  # The newest row is first, so rows with equal times are in reverse too.
            rows = rows[::-1]
        rows = rows[np.argsort(when[rows], kind="stable")]
    replaced = np.zeros(len(when), bool)
    replaced[rows[:-1][np.diff(when[rows]) == 0]] = True
    records.leave_out(replaced, "the next row has the same time")
    rows = rows[~replaced[rows]]
    codes = np.zeros(len(when), int)
    codes[records.kept], names = categories(records, state, "state")
    changes = rows[np.diff(codes[rows], prepend=-1) != 0]
    if repeats := len(rows) - len(changes):
        notes.append(f"Rows that repeat the state before them continue its stay: {repeats:,}.")
    notes.append("The last stay is cut short, so it gives no transition.")
    unfinished = float(when[rows[-1]] - when[changes[-1]]) if len(rows) else 0.0
    return History(names, codes[changes], np.diff(when[changes]) / size, unfinished / size, unit)


def read_outages(records: Records, start: str, end: str, unit: str | None, notes: list[str]) -> History:
    """Kwietniewski's two states: the system is part-faulty while any outage lasts."""
    (began, ended), size, unit = _times(records, [start, end], unit, notes)
    records.leave_out(ended < began, f"{end!r} is before {start!r}")
    records.leave_out(ended == began, f"{end!r} is the same as {start!r}")
    order = np.argsort(began[records.kept], kind="stable")
    began, ended = began[records.kept][order], np.maximum.accumulate(ended[records.kept][order])
    opens = began > np.r_[-np.inf, ended[:-1]]
    if joined := int((~opens).sum()):
        notes.append(f"Outages that overlap or touch an earlier one are joined to it: {joined:,}.")
    changes = np.column_stack([began[opens], ended[np.roll(opens, -1)]]).ravel()
    state = np.tile([PART_FAULTY, SATISFACTORY], int(opens.sum()))
    notes.append("The record runs from the start of the first outage to the end of the last.")
    return History(OUTAGE_STATES, state, np.diff(changes) / size, 0.0, unit)


def _times(
    records: Records, headings: list[str], unit: str | None, notes: list[str]
) -> tuple[list[Array], float, str]:
    """The columns, the divisor that converts them to the results' unit, and that unit."""
    columns, counted_in = moments(records, headings, unit, notes)
    for heading, column in zip(headings, columns, strict=True):
        records.leave_out(np.isnan(column), f"{heading!r} is blank")
    if counted_in:
        return columns, 1.0, counted_in
    unit = unit_named(unit or "h")
    return columns, units.SECONDS[unit], unit


class Transition(NamedTuple):
    """The stays in `state` that led to `target`."""

    state: str
    target: str
    sojourns: Array
    probability: Estimate
    choice: Choice | None  # None where several stays all took the same time

    @property
    def name(self) -> str:
        return f"{self.state}>{self.target}"

    @property
    def mean(self) -> float:
        return float(self.sojourns.mean())


def transitions_of(history: History, law: str | None) -> list[Transition]:
    size = len(history.names)
    transitions = []
    pairs = history.state[:-1] * size + history.state[1:]
    order = np.argsort(pairs, kind="stable")
    left = np.bincount(history.state[:-1])
    seen, firsts = np.unique(pairs[order], return_index=True)
    for pair, sojourns in zip(seen, np.split(history.sojourn[order], firsts[1:]), strict=True):
        state, target = divmod(int(pair), size)
        fixed = len(sojourns) > 2 and np.ptp(sojourns) <= 1e-6 * sojourns.mean() and law is None
        probability = proportion(np.array(len(sojourns) / left[state]), left[state])
        choice = None if fixed else choose(Spells.whole(sojourns), law)
        transitions.append(
            Transition(history.names[state], history.names[target], sojourns, probability, choice)
        )
    return transitions


def recurring_stays(history: History) -> int:
    """How many of the history's first stays make a process with a way out of every state.

    They end with the last return to a state seen before. What follows was never seen to lead back.
    """
    returns = np.ones(len(history.state), bool)
    returns[np.unique(history.state, return_index=True)[1]] = False
    return int(np.flatnonzero(returns).max(initial=0))


def by_state(transitions: list[Transition]) -> dict[str, list[tuple[Transition, float]]]:
    """For each state, the transitions out of it, with probabilities that add up to 1 over those given."""
    out: dict[str, list[Transition]] = {}
    for transition in transitions:
        out.setdefault(transition.state, []).append(transition)
    left = {state: sum(len(transition.sojourns) for transition in own) for state, own in out.items()}
    return {
        state: [(transition, len(transition.sojourns) / left[state]) for transition in own]
        for state, own in out.items()
    }


def limit_probabilities(transitions: list[Transition]) -> dict[str, float]:
    """π_i M_i / Σ π_j M_j, with π the embedded chain's stationary law and M the mean sojourns."""
    out = by_state(transitions)
    states = {
        s: {"next": {transition.target: {"p": p, "after": 1} for transition, p in own}}
        for s, own in out.items()
    }
    operation = Operation.model_validate({"states": states})
    [members] = operation.closed_classes()  # One path cannot enter two closed classes.
    means = [sum(p * transition.mean for transition, p in out[state]) for state in operation.names]
    times = operation.embedded_probabilities(members) * means
    return dict(zip(operation.names, (times / times.sum()).tolist(), strict=True))


def with_intervals(limits: dict[str, float], history: History) -> dict[str, Estimate]:
    """Returns to one state cut the history into independent cycles, which give a ratio's standard error."""
    visits = np.bincount(history.state)
    lasting = [history.names.index(state) for state, limit in limits.items() if limit]
    returns = np.flatnonzero(history.state == max(lasting, key=lambda index: visits[index]))
    cycles = len(returns) - 1
    within = slice(returns[0], returns[-1])
    cycle = np.repeat(np.arange(cycles), np.diff(returns))
    state, sojourn = history.state[within], history.sojourn[within]
    lengths = np.bincount(cycle, sojourn, cycles)
    estimates = {}
    for name, limit in limits.items():
        if cycles < FEWEST_CYCLES or not 0 < limit < 1:
            estimates[name] = Estimate(limit, math.nan, math.nan, math.nan)
            continue
        own = state == history.names.index(name)
        times = np.bincount(cycle[own], sojourn[own], cycles)
        stderr = (times - limit * lengths).std(ddof=1) / lengths.mean() / math.sqrt(cycles)
        reach = student(max(int(np.count_nonzero(times)), 2)) * stderr / (limit * (1 - limit))
        low, high = special.expit(special.logit(limit) + np.array([-reach, reach]))
        estimates[name] = Estimate(limit, stderr, low, high)
    return estimates


def mean_of(times: Array) -> Estimate:
    """The mean, with the interval that is exact for gamma times, widened by t since the cv is estimated."""
    mean, count = float(times.mean()), len(times)
    if count < 2:
        return Estimate(mean, math.nan, math.nan, math.nan)
    stderr = float(times.std(ddof=1)) / math.sqrt(count)
    if stderr <= 1e-9 * mean:
        return Estimate(mean, 0.0, mean, mean)
    shape = max((mean / stderr * Z / student(count)) ** 2, 1.0)
    return Estimate(mean, stderr, *(mean * shape / special.gammaincinv(shape, [1 - TAIL, TAIL])))


def fit_states(
    table: Source,
    *,
    time: str | None = None,
    state: str | None = None,
    start: str | None = None,
    end: str | None = None,
    at: Sequence[str | float] = (),
    unit: str | None = None,
    law: str | None = None,
    where: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    doubt: bool = False,
) -> Result:
    """Fits a semi-Markov process to changes of state (`time`, `state`) or to outages (`start`, `end`).

    The keywords are the flags of `simwds fit states`. `attrs["piece"]` is the process as YAML for a
    scenario to include. With `doubt` its values are parameters in doubt, and `attrs["piece_draws"]` is the
    CSV table of any draws that it names.
    """
    law = law_named(law)
    at = as_list(at)
    having = [heading for heading in (time, state, start, end) if heading]
    records = Records(table, where=where, having=having, sheet=sheet, decimal=decimal, date_order=date_order)
    notes: list[str] = []
    if of_outages := _is_outage_log(records, bool(time or state), bool(start or end or at)):
        first = records.column(start, "--start", STARTS)
        last = records.column(end, "--end", ENDS)
        history = read_outages(records, first, last, unit, notes)
    else:
        time = records.column(time, "--time", TIMES)
        state = records.column(state, "--state", STATES)
        history = read_changes(records, time, state, unit, notes)
    _check_enough(history, records)
    transitions = transitions_of(history, law)
    recurring = {history.names[index] for index in history.state[: recurring_stays(history)]}
    lasting = [transition for transition in transitions if {transition.state, transition.target} <= recurring]
    limits = with_intervals(limit_probabilities(lasting), history)
    own_rows = _outage_rows(history, limits[OUTAGE_STATES[SATISFACTORY]], at) if of_outages else ()
    file = Path(records.table.file).name
    commonest = sorted(transitions, key=lambda transition: -len(transition.sojourns))
    doubts = Doubts() if doubt else None
    piece = _piece(file, lasting, history.unit, of_outages, doubts)
    notes += [*_cautions(history, transitions, limits, law), METHOD]
    if doubts:
        notes += [KNOWN_FAMILY, *doubts.notes] if of_outages else [KNOWN_FAMILY, SEEN_ALONE, *doubts.notes]
    return Result.of_rows(
        [*own_rows, *_rows(history, transitions, limits, of_outages)],
        ESTIMATE,
        command="fit states",
        scenario=file,
        time_unit=history.unit,
        notes=[*records.notes, *notes],
        findings=[_finding(transition, history.unit) for transition in commonest[:MOST_DESCRIBED]],
        piece=piece,
        survival=[
            transition.choice.plot(transition.name)
            for transition in commonest[:MOST_DESCRIBED]
            if transition.choice
        ],
        **(doubts.attrs() if doubts else {}),
    )


def _is_outage_log(records: Records, changes_asked: bool, outages_asked: bool) -> bool:
    if changes_asked and outages_asked:
        remedy = "Give --time and --state for a history, or --start, --end and --at for a log of outages."
        raise InputError("changes of state and outages are both asked for", remedy)
    has_state, has_end = (bool(records.candidates(usual)) for usual in (STATES, ENDS))
    return outages_asked or (not changes_asked and has_end and not has_state)


def _check_enough(history: History, records: Records) -> None:
    if len(history.sojourn) < FEWEST or not recurring_stays(history):
        cause = f"there are too few changes of state to fit: {len(history.sojourn)}"
        remedy = f"It takes {FEWEST}, and a return to an earlier state."
        raise InputError(cause, " ".join([remedy, *records.notes]), file=records.table.file)


def _rows(
    history: History, transitions: list[Transition], limits: dict[str, Estimate], of_outages: bool
) -> Iterator[Row]:
    for name, share in zip(history.names, history.time_shares, strict=True):
        yield row("time_share", name, share)
        if name in limits:
            yield row("limit_probability", name, limits[name])
    for transition in transitions:
        yield row("transitions", transition.name, len(transition.sojourns))
        if not of_outages:
            yield row("transition_probability", transition.name, transition.probability)
        yield row("mean_sojourn", transition.name, mean_of(transition.sojourns), history.unit)
        if transition.choice:
            *shapes, _ = transition.choice.best.parameters.items()
            yield from (
                row(name, f"{transition.name}: {transition.choice.best.name}", value)
                for name, value in shapes
            )


def _cautions(
    history: History, transitions: list[Transition], limits: dict[str, Estimate], law: str | None
) -> Iterator[str]:
    if few := [
        transition.name
        for transition in transitions
        if transition.choice and len(transition.sojourns) < FEWEST_FOR_A_SHAPE
    ]:
        yield f"Too few stays (under {FEWEST_FOR_A_SHAPE}) for any law but the exponential: {listed(few)}."
    if others := [
        transition.name
        for transition in transitions
        if law and transition.choice and transition.choice.best.name != law
    ]:
        yield f"The {law} law could not be fitted to {listed(others)}."
    if unended := [name for name in history.names if name not in limits]:
        yield (
            f"The history ends in {listed(unended)}, with no way back seen. "
            "The limit probabilities and the piece of scenario leave that out."
        )
    if passing := [name for name, limit in limits.items() if limit.value == 0]:
        yield f"The later states never lead back to {listed(passing)}, so the limit probability there is 0."


def _finding(transition: Transition, unit: str) -> str:
    if transition.choice is None:
        return f"{transition.name}: always {with_unit(transition.mean, unit)}."
    mean = fitted_mean(transition.mean, unit)
    return f"{transition.name}: {transition.choice.best.name}, mean {mean}; {transition.choice.verdict}."


def _law_yaml(transition: Transition, unit: str, doubts: Doubts | None) -> str:
    """The law has the fitted shape and the observed mean, so the limit probabilities stay as reported."""
    mean = f"{transition.mean:.7g} {unit}"
    if transition.choice is None:
        return mean
    fit = transition.choice.best
    if doubts:
        of = f"{transition.state} to {transition.target}"
        return doubtful_law(doubts, of, transition.choice, unit, transition.mean / fit.law.mean)
    shape = ""
    if "shape" in fit.parameters:
        shape = f", shape: {fit.parameters['shape'].value:.6g}"
    elif "sigma" in fit.parameters:
        median = fit.parameters["median"].value * transition.mean / fit.law.mean
        return f"{{law: lognormal, median: {median:.7g} {unit}, sigma: {fit.parameters['sigma'].value:.7g}}}"
    return f"{{law: {fit.name}, mean: {mean}{shape}}}"


def _probabilities(state: str, out: list[tuple[Transition, float]], doubts: Doubts | None) -> list[str]:
    if not doubts:
        return [f"{p:.12g}" for _, p in out]
    targets, counts = zip(*((each.target, len(each.sojourns)) for each, _ in out), strict=True)
    return doubts.probabilities(state, targets, counts)


def _piece(
    file: str, transitions: list[Transition], unit: str, of_outages: bool, doubts: Doubts | None
) -> str:
    laws = {(each.state, each.target): _law_yaml(each, unit, doubts) for each in transitions}
    lines = [
        f"# Fitted to {quoted(file)} by `simwds fit states`. Add this file to a scenario's `include`.",
        f"# Each law {'is in doubt around' if doubts else 'has'} the fitted shape and the observed mean.",
        "operation:",
        "  start: stationary",
        "  states:",
    ]
    for state, out in by_state(transitions).items():
        lines += [f"    {quoted(state)}:", "      next:"]
        for (transition, _), p in zip(out, _probabilities(state, out, doubts), strict=True):
            verdict = transition.choice.verdict if transition.choice else "all of one length"
            lines += [
                f"        # {len(transition.sojourns):,} seen; {verdict}.",
                f"        {quoted(transition.target)}: {{p: {p}, after: {laws[state, transition.target]}}}",
            ]
    if of_outages:
        life, repair = laws.values()
        lines += ["# The same laws for the system as one component, with `type: outages`.", "types:"]
        lines += ["  outages:", f"    life: {life}", f"    repair: {repair}"]
    lines += doubts.lines() if doubts else ()
    return "\n".join(lines) + "\n"


def _outage_rows(history: History, availability: Estimate, at: Sequence[str | float]) -> Iterator[Row]:
    """The measures of a system that is either satisfactory or part-faulty.

    They are those of Table 1 in Kwietniewski, "Reliability Modelling of Water Distribution System (WDS) for
    Operation and Maintenance Needs". His two mean times are the mean sojourns.
    """
    faulty, satisfactory = history.sojourn[:-1:2], history.sojourn[1::2]
    yield row("outages", None, len(satisfactory) + 1)
    yield row("availability", None, availability)
    yield row("outage_rate", None, mean_of(faulty + satisfactory).inverse(), history.unit)
    usual = [float(f"{factor * satisfactory.mean():.1g}") for factor in (0.5, 1, 2)]
    for time in sorted({time_in_unit(each, history.unit) for each in at} or set(usual)):
        lasted = proportion((satisfactory >= time * (1 - 1e-12)).mean(), len(satisfactory))
        yield row("reliability", None, lasted, at=time)
        yield row("unreliability", None, lasted.complement(), at=time)
