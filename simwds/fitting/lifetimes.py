"""`simwds fit lifetimes`: the law of a life, a wait or a repair, from ages or from pairs of dates."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.columns import ENDS, STARTS, categories, durations, moments, refuse, unit_named
from simwds.fitting.doubt import Doubts, distinct_stem_of
from simwds.fitting.laws.choice import FEWEST_FOR_A_SHAPE, Choice, choose, law_named, law_yaml, parameter_rows
from simwds.fitting.laws.likelihood import LAWS
from simwds.fitting.laws.posterior import KNOWN_FAMILY, doubtful_law
from simwds.fitting.laws.spells import Spells, Test, compare
from simwds.fitting.records import Records, Source
from simwds.fitting.reporting import LEVEL, fitted_mean, p_text, row, with_unit
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.headings import time_unit_of
from simwds.model.network.attributes import folded
from simwds.readers.tables.dates import parse_date
from simwds.readers.tables.missing import is_missing
from simwds.readers.yaml_text import quoted
from simwds.result import ESTIMATE, Result, Row

TIMES = ("time", "duration", "lifetime", "life", "age", "hours", "days", "years")
EVENTS = ("event", "failed", "failure", "censored")
ENTRIES = ("entry", "entry age", "entry_age")
ANSWERS = dict.fromkeys(("1", "true", "yes", "y"), 1.0) | dict.fromkeys(("0", "false", "no", "n"), 0.0)
OUTCOMES = {"failed": 1.0, "failure": 1.0, "censored": 0.0, "working": 0.0}
FEWEST = 3  # failures, for any fit
CLOSE = 2.0  # A smaller gap in AIC does not tell two laws apart.
ROLES = ("life", "repair", "wait")
METHOD = "Intervals are 95%: χ² for the exponential mean, and otherwise Wald's on the logarithm."


class SpellOptions(NamedTuple):
    """The flags that say which columns hold the spells, and how to read them."""

    time: str | None
    event: str | None
    entry: str | None
    start: str | None
    end: str | None
    since: str | date | float | None
    until: str | date | float | None
    unit: str | None
    date_order: str | None


def read_spells(records: Records, options: SpellOptions, notes: list[str]) -> tuple[Spells, str]:
    """The spells of the rows that can be used, and their unit. The other rows are left out of `records`."""
    bounded = options.start or options.end or options.since is not None or options.until is not None
    if bounded and (options.time or options.entry):
        remedy = "Give ages with --time and --entry, or dates with --start, --end, --from and --to."
        raise InputError("ages and dates are both asked for", remedy)
    if not (bounded or options.time or options.entry or records.candidates(TIMES)):
        bounded = all(records.candidates(usual) for usual in (STARTS, ENDS))
    event = records.optional_column(options.event, "--event", EVENTS)
    read = _spells_from_dates if bounded else _spells_from_ages
    spells, unit = read(records, options, event, notes)
    if records.leave_out(spells.failed & (spells.time == 0), "it ended at age 0, which no law here allows"):
        notes.append("Without the spells of length 0 the fitted times are too long. Record them more finely.")
    # Rounding can put a failure at its age of entry. To drop it would make lives look longer.
    entry = np.where(spells.failed, np.minimum(spells.entry, spells.time * (1 - 1e-12)), spells.entry)
    records.leave_out(spells.time <= entry, "watched for no time at all")
    return Spells(spells.time, spells.failed, entry)[records.kept], unit


def _spells_from_ages(
    records: Records, options: SpellOptions, event: str | None, notes: list[str]
) -> tuple[Spells, str]:
    heading = records.column(options.time, "--time", TIMES)
    time, unit = _ages(records, heading, options.unit, "h", notes)
    entry = np.zeros(len(records.table))
    records.leave_out(np.isnan(time), f"{heading!r} is blank")
    if entered := records.optional_column(options.entry, "--entry", ENTRIES):
        entry = _entries(records, heading, entered, options.unit, unit, notes)
        remedy = "Both are ages: when the record began, and when it ended."
        refuse(records, entry > time, entered, f"is later than its {heading!r}", remedy)
        if blank := int((np.isnan(entry) & records.kept).sum()):
            notes.append(f"Rows with a blank {entered!r} are taken as watched from new: {blank:,}.")
    failed = _failed(records, event, notes)
    if not event:
        notes.append("Every row is taken to end in a failure. --event marks those that were still working.")
    return Spells(time, failed, np.nan_to_num(entry)), unit


def _entries(
    records: Records, time: str, heading: str, given: str | None, unit: str, notes: list[str]
) -> Array:
    """The entry ages in the times' unit. --unit applies to both columns, unless their headings differ."""
    of_time, own = (time_unit_of(each, records.table.columns) for each in (time, heading))
    entry, own = _ages(records, heading, given if own == of_time else None, unit, notes)
    return entry if own == unit else entry * units.SECONDS[own] / units.SECONDS[unit]


def _ages(
    records: Records, heading: str, given: str | None, usual: str, notes: list[str]
) -> tuple[Array, str]:
    try:
        ages, unit = durations(records, heading, given, "--unit", notes, usual)
    except InputError as error:
        if records.table.looks_like_dates(heading):
            error.remedy = "For durations between two columns of dates, give --start and --end."
        raise
    refuse(records, ages < 0, heading, "is negative", "Correct it, or leave it out with --where.")
    extreme = (ages > units.LARGEST) | ((ages > 0) & (ages < units.SMALLEST))
    refuse(records, extreme, heading, "is out of range", "Correct it, or leave it out with --where.")
    return ages, unit


def _spells_from_dates(
    records: Records, options: SpellOptions, event: str | None, notes: list[str]
) -> tuple[Spells, str]:
    first = records.column(options.start, "--start", STARTS)
    last = records.column(options.end, "--end", ENDS)
    (start, end), counted_in = moments(records, [first, last], options.unit, notes)
    dated = counted_in is None
    since = -np.inf if options.since is None else _moment(options.since, "--from", dated, options.date_order)
    until = np.inf if options.until is None else _moment(options.until, "--to", dated, options.date_order)
    if until <= since:
        raise InputError("--to is not after --from", "Swap them.")
    records.leave_out(np.isnan(start), f"{first!r} is blank")
    records.leave_out(end < start, f"{last!r} is before {first!r}")
    if options.until is None:
        remedy = "If it had not ended, give the records' last day with --to."
        refuse(records, np.isnan(end), last, "is blank or stands for a blank", remedy)
    records.leave_out(end < since, "ended before --from")
    records.leave_out(start >= until, "began after --to")
    ended = end < until if dated else end <= until
    failed = _failed(records, event, notes, ended) & ended
    time = np.fmin(end, until) - start
    entry = np.maximum(since - start, 0.0)
    if options.since is None and options.until is not None:
        notes.append(
            "Each is taken as watched from new. If the records began later, give that day with --from."
        )
    if counted_in:
        return Spells(time, failed, entry), counted_in
    long = records.kept.any() and np.median(time[records.kept]) > units.YEAR
    unit = unit_named(options.unit or ("year" if long else "h"))
    return Spells(time / units.SECONDS[unit], failed, entry / units.SECONDS[unit]), unit


def _moment(given: str | date | float, flag: str, dated: bool, order: str | None) -> float:
    """The value of --from or --to on the columns' scale. A day given for --to counts to its end."""
    with under(flag):
        if not dated:
            return units.signed(given)
        seconds = float(parse_date(given, order).astype(np.int64))
    whole_day = flag == "--to" and seconds % units.DAY == 0 and ":" not in str(given)
    return seconds + units.DAY if whole_day else seconds


def _failed(records: Records, heading: str | None, notes: list[str], ended: Array | bool = True) -> Array:
    if heading is None:
        return np.ones(len(records.table), bool)
    answers = ANSWERS
    if folded(heading) == "censored":
        answers = {word: 1 - answer for word, answer in ANSWERS.items()}
        notes.append(f"In the column {heading!r}, 1 or yes is taken to mean that it had not failed.")
    meanings = answers | OUTCOMES
    codes, spellings = pd.factorize(cells := records.table.text(heading))
    words = (folded(spelling).removesuffix(".0").removesuffix(",0") for spelling in spellings)
    failed = np.array([meanings.get(word, np.nan) for word in words])[codes]
    records.leave_out(((cells == "") | is_missing(cells)) & ended, f"{heading!r} is blank")
    remedy = "Write 1 or 0, yes or no, true or false, or failed or censored."
    refuse(records, np.isnan(failed) & ended, heading, "does not say whether it failed", remedy)
    return failed == 1


def fit_lifetimes(
    table: Source,
    *,
    time: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    start: str | None = None,
    end: str | None = None,
    since: str | date | float | None = None,
    until: str | date | float | None = None,
    unit: str | None = None,
    by: str | None = None,
    law: str | None = None,
    name: str = "fitted",
    role: str = "life",
    where: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    doubt: bool = False,
) -> Result:
    """Fits the exponential, Weibull, gamma and lognormal laws, with right censoring and late entry.

    The keywords are the flags of `simwds fit lifetimes`; `since`, `until` and `role` are its --from,
    --to and --as. `attrs["piece"]` is the chosen law as YAML for a scenario to include. With `doubt` its
    values are parameters in doubt, and `attrs["piece_draws"]` is the CSV table of any draws that it names.
    """
    law = law_named(law)
    if role not in ROLES:
        raise unknown("key", role, ROLES, ("--as",))
    if not name:
        raise InputError("it is empty", "Write a name, such as pump.", ("--name",))
    records = Records(table, where, (time, event, entry, start, end), sheet, decimal, date_order, [by])
    if by:
        records.leave_out(records.table.text(by) == "", f"{by!r} is blank")
    notes: list[str] = []
    options = SpellOptions(time, event, entry, start, end, since, until, unit, date_order)
    spells, unit = read_spells(records, options, notes)
    if spells.failures < FEWEST:
        cause = f"there are too few failures to fit: {spells.failures}, in {len(spells):,} usable rows"
        raise InputError(cause, " ".join([f"It takes {FEWEST}.", *records.notes]), file=records.table.file)
    pooled = choose(spells, law)
    groups = _groups(records, by, spells) if by else {}
    choices = {group: choose(own, law) for group, own in groups.items() if own.failures >= FEWEST}
    if few := [group for group in groups if group not in choices]:
        notes.append(f"Too few failures to fit (under {FEWEST}) in {listed(few)}.")
    test = compare(list(groups.values())) if groups else None
    file = Path(records.table.file).name
    doubts = Doubts() if doubt else None
    piece = _piece(file, pooled, choices, str(name), role, unit, doubts)
    notes += [*_cautions(pooled, choices, law), METHOD]
    if doubts:
        notes += [KNOWN_FAMILY, *doubts.notes]
    return Result.of_rows(
        [*_pooled_rows(pooled, unit), *_group_rows(groups, choices, test, unit)],
        ESTIMATE,
        command="fit lifetimes",
        scenario=file,
        time_unit=unit,
        notes=[*records.notes, *notes],
        findings=[*_findings(pooled, law, unit), *(_group_findings(by, choices, test, unit) if by else ())],
        piece=piece,
        survival=[pooled.plot("All records"), *(choice.plot(group) for group, choice in choices.items())],
        **(doubts.attrs() if doubts else {}),
    )


def _groups(records: Records, by: str, spells: Spells) -> dict[str, Spells]:
    codes, names = categories(records, by, "group")
    return {name: spells[codes == index] for index, name in enumerate(names)}


def _pooled_rows(choice: Choice, unit: str) -> Iterator[Row]:
    spells = choice.spells
    yield row("failures", None, spells.failures)
    if not spells.complete:
        yield row("censored", None, len(spells) - spells.failures)
        yield row("late_entries", None, int((spells.entry > 0).sum()))
    for name, fit in choice.fits.items():
        yield from parameter_rows(fit, name, unit)
        yield row("log_likelihood", name, fit.log_likelihood)
        yield row("aic", name, fit.aic)
        if test := choice.tests.get(name):
            yield from _test_rows(test, name)


def _test_rows(test: Test, of: str) -> Iterator[Row]:
    yield row("chi_square", of, test.statistic)
    yield row("degrees_of_freedom", of, test.freedom)
    yield row("p_value", of, test.p_value)


def _group_rows(
    groups: dict[str, Spells], choices: dict[str, Choice], test: Test | None, unit: str
) -> Iterator[Row]:
    for group, spells in groups.items():
        yield row("failures", group, spells.failures)
        if choice := choices.get(group):
            yield from parameter_rows(choice.best, f"{group}: {choice.best.name}", unit)
    if test:
        yield from _test_rows(test, test.name)


def _cautions(pooled: Choice, choices: dict[str, Choice], law: str | None) -> Iterator[str]:
    for whose, choice in [("all the records", pooled), *choices.items()]:
        missing = [name for name in LAWS if name not in choice.fits]
        if choice.spells.failures < FEWEST_FOR_A_SHAPE:
            yield f"Too few failures (under {FEWEST_FOR_A_SHAPE}) in {whose} for any law but the exponential."
        elif missing and (choice is pooled or law in missing):
            yield f"No fit of {listed(missing)} to {whose}: the likelihood has no maximum."
        extreme = [name for name, fit in choice.fits.items() if not fit.usable]
        if extreme and (choice is pooled or law in extreme):
            yield f"Fitted to {whose}, but too extreme for a scenario and so not chosen: {listed(extreme)}."
    if test := next(iter(pooled.tests.values()), None):
        yield f"Each law's test of fit is {test.name}'s χ², which rejects it at p < {LEVEL}."


def _findings(choice: Choice, law: str | None, unit: str) -> Iterator[str]:
    best = choice.best
    least = min(choice.fits.values(), key=lambda fit: fit.aic)
    if len(choice.fits) == 1:
        why = "is the only one fitted"
    elif best is least:
        why = "has the least AIC"
    elif best.name == law:
        why = f"was asked for, though {least.name} has the least AIC"
    else:
        why = "has the least AIC of those that a scenario accepts"
    mean = fitted_mean(best.law.mean, unit)
    yield f"The {best.name} law {why}. Its mean is {mean}, and {choice.verdict}."
    if close := [
        fit.name for fit in choice.fits.values() if fit is not best and abs(fit.aic - best.aic) < CLOSE
    ]:
        yield f"The records hardly tell it from {' or '.join(close)} (AIC within {CLOSE:g})."
    if best.name in choice.rejected:
        yield "Many records can reject a law that is close: --out fit.png shows how far off it is."
    oldest = choice.spells.time.max()
    if not choice.spells.complete and (beyond := float(best.law.survival(oldest))) > 0.25:
        record = f"the oldest record ({with_unit(oldest, unit)})"
        yield f"By this law {beyond:.0%} outlast {record}, so its mean is an extrapolation."


def _group_findings(by: str, choices: dict[str, Choice], test: Test | None, unit: str) -> Iterator[str]:
    if test is None:
        yield f"There are no two groups by {by} that can be compared."
    else:
        verdict = "differ" if test.p_value < LEVEL else "show no clear difference"
        yield f"The groups by {by} {verdict} ({test.name} test, {p_text(test.p_value)})."
    for group, choice in choices.items():
        mean = fitted_mean(choice.best.law.mean, unit)
        yield f"{group}: {choice.best.name}, mean {mean}; {choice.verdict}."


def _piece(
    file: str,
    pooled: Choice,
    choices: dict[str, Choice],
    name: str,
    role: str,
    unit: str,
    doubts: Doubts | None,
) -> str:
    lines = [
        f"# Fitted to {quoted(file)} by `simwds fit lifetimes`.",
        f"# Add this file to a scenario's `include`, and give a component `type: {quoted(name)}`.",
        "types:",
    ]
    types = {name: pooled} | {f"{name}_{group}": choice for group, choice in choices.items()}
    for type_name, choice in types.items():
        if doubts:
            law = doubtful_law(doubts, f"{distinct_stem_of(type_name)} {role}", choice, unit)
        else:
            law = law_yaml(choice.best, unit)
        lines += [
            f"  {quoted(type_name)}:",
            f"    # {choice.spells.failures:,} of {len(choice.spells):,} spells ended; {choice.verdict}.",
            f"    {role}: {law}",
        ]
    lines += doubts.lines() if doubts else ()
    return "\n".join(lines) + "\n"
