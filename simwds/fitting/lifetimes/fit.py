"""The result of `fit lifetimes`: its rows, its findings and its piece of scenario."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from simwds.fitting.laws.choice import FEWEST_FOR_A_SHAPE, Choice, choose, law_named, p_text
from simwds.fitting.laws.columns import categories
from simwds.fitting.laws.goodness import LEVEL
from simwds.fitting.laws.likelihood import LAWS
from simwds.fitting.laws.spells import Spells, Test, compare
from simwds.fitting.laws.writing import law_yaml, parameter_rows, quoted, row, with_unit
from simwds.fitting.lifetimes.reading import Wanted, read_spells
from simwds.fitting.records import Records
from simwds.model.errors import InputError, listed, unknown
from simwds.result import ESTIMATE, Result, Row

FEWEST = 3  # failures, for any fit
CLOSE = 2.0  # A smaller gap in AIC does not tell two laws apart.
ROLES = ("life", "repair", "wait")
METHOD = "Intervals are 95%: χ² for the exponential mean, and otherwise Wald's on the logarithm."


def fit_lifetimes(
    table: str | os.PathLike[str] | pd.DataFrame,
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
) -> Result:
    """Fits the exponential, Weibull, gamma and lognormal laws, with right censoring and late entry.

    The keywords are the flags of `simwds fit lifetimes`; `since`, `until` and `role` are its --from,
    --to and --as. `attrs["piece"]` is the chosen law as YAML for a scenario to include.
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
    wanted = Wanted(time, event, entry, start, end, since, until, unit, date_order)
    spells, unit = read_spells(records, wanted, notes)
    if spells.failures < FEWEST:
        cause = f"there are too few failures to fit: {spells.failures}, in {len(spells):,} usable rows"
        raise InputError(cause, " ".join([f"It takes {FEWEST}.", *records.notes]), file=records.table.file)
    pooled, groups = choose(spells, law), _groups(records, by, spells) if by else {}
    choices = {group: choose(own, law) for group, own in groups.items() if own.failures >= FEWEST}
    if few := [group for group in groups if group not in choices]:
        notes.append(f"Too few failures to fit (under {FEWEST}) in {listed(few)}.")
    test = compare(list(groups.values())) if groups else None
    file = Path(records.table.file).name
    return Result.of_rows(
        [*_pooled_rows(pooled, unit), *_group_rows(groups, choices, test, unit)],
        ESTIMATE,
        command="fit lifetimes",
        scenario=file,
        time_unit=unit,
        notes=[*records.notes, *notes, *_cautions(pooled, choices, law), METHOD],
        findings=[*_findings(pooled, law, unit), *(_group_findings(by, choices, test, unit) if by else ())],
        piece=_piece(file, pooled, choices, str(name), role, unit),
        survival=[pooled.plot("All records"), *(choice.plot(group) for group, choice in choices.items())],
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
    best, least = choice.best, min(choice.fits.values(), key=lambda fit: fit.aic)
    if len(choice.fits) == 1:
        why = "is the only one fitted"
    elif best is least:
        why = "has the least AIC"
    elif best.name == law:
        why = f"was asked for, though {least.name} has the least AIC"
    else:
        why = "has the least AIC of those that a scenario accepts"
    mean = with_unit(best.law.mean, unit)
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
        yield f"The groups by {by} {verdict} ({test.name} test, {p_text(test)})."
    for group, choice in choices.items():
        mean = with_unit(choice.best.law.mean, unit)
        yield f"{group}: {choice.best.name}, mean {mean}; {choice.verdict}."


def _piece(file: str, pooled: Choice, choices: dict[str, Choice], name: str, role: str, unit: str) -> str:
    lines = [
        f"# Fitted to {quoted(file)} by `simwds fit lifetimes`.",
        f"# Add this file to a scenario's `include`, and give a component `type: {quoted(name)}`.",
        "types:",
    ]
    for type_name, choice in {name: pooled, **{f"{name}_{g}": each for g, each in choices.items()}}.items():
        lines += [
            f"  {quoted(type_name)}:",
            f"    # {choice.spells.failures:,} of {len(choice.spells):,} spells ended; {choice.verdict}.",
            f"    {role}: {law_yaml(choice.best, unit)}",
        ]
    return "\n".join(lines) + "\n"
