"""The answer in plain words. It draws on a result alone, so a saved one serves as well."""

import math
from collections.abc import Callable, Iterator

import pandas as pd

from simwds.measures import entry
from simwds.model.errors import counted, joined
from simwds.model.network.layers.survey import FINDINGS
from simwds.model.units import SECONDS, YEAR
from simwds.report import ranges
from simwds.report.map.spots import MENDED, TO_LOOK_AT
from simwds.report.quantities import BARE, Scale, time_scale
from simwds.report.wording import Wording, in_a_sentence, odds
from simwds.result import Result, Row, keyed_by, whole_system
from simwds.rounding import rounded

MOST_OF_FORMULAS = 4  # sentences
LONG_IN_MINUTES = 180  # More than this is also given in hours or days.
MOST_SPARES = 3  # with a sentence each: those that are waited for longest
NO_FIGURES = "There are no figures."
NO_SUMMARY = "No figure here sums up the whole system. The tables give those of its parts."
TRUST = {"exact": 0, "lower_bound": 1, "upper_bound": 1, "approximation": 2}


def by_trust(row: Row) -> int:
    """A key that puts estimates and exact values first, then bounds, and then approximations."""
    return TRUST.get(row.get("kind") or "exact", len(TRUST))


class SystemRows(Wording):
    """The rows that are about the whole system."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self._rows = ranges.by_own_kind(result).dropna(subset="value")
        self.is_in_doubt = ranges.is_in_doubt(result)
        self.on_average = ", on average" if self.is_in_doubt else ""  # or a range reads as one history's
        self.ranged: list[Row] = []  # the rows that have been quoted by their plausible range

    def having(self, measure: str, *keys: str) -> list[Row]:
        """The rows of a measure that have those keys and no others, the most trusted first."""
        rows = keyed_by(self._rows[self._rows["measure"] == measure], *keys).to_dict("records")
        return sorted(rows, key=by_trust)

    def one(self, measure: str) -> Row | None:
        return next(iter(self.having(measure)), None)

    def said(self, row: Row, scale: Scale | None = None) -> str:
        """Quotes a row, and remembers it if that is by its plausible range."""
        if ranges.has_range(row):
            self.ranged.append(row)
        return self.quoted(row, scale)

    def of_one_history(self, sentence: str) -> str:
        """A sentence about a quantile, told apart from those about a true value."""
        if not self.is_in_doubt:
            return sentence
        return f"In one history, chance and doubt together: {in_a_sentence(sentence)}"

    def first(self, length: float) -> str:
        """`the first year`, `the first 3 hours`."""
        return f"the first {self.time(length).removeprefix('1 ')}"

    def is_a_year(self, length: float) -> bool:
        return math.isclose(length * SECONDS.get(self.unit, math.nan), YEAR, rel_tol=0.01)


def answer(result: Result) -> list[str]:
    """Sentences, of which the first matters most. Those of a sweep are in `brief.points`."""
    own = BY_COMMAND.get(result.attrs["command"])
    said = [*(own(result) if own else ()), *result.attrs.get("findings", ())]
    if result.attrs["command"] == "sensitivity":  # Its findings close with what to measure next.
        said.reverse()
    return said or [NO_SUMMARY if len(result) else NO_FIGURES]


def estimates(result: Result, most: int | None = None) -> list[str]:
    """What a run or its formulas say of the system as a whole."""
    system = SystemRows(result)
    said = _sentences(system)[:most]
    return [*said, _what_ranges_mean(system)] if said and system.is_in_doubt else said


def leading_range(result: Result) -> Row | None:
    """The first row that the answer quotes by its plausible range."""
    system = SystemRows(result)
    _sentences(system)
    return next(iter(system.ranged), None)


def _sentences(system: SystemRows) -> list[str]:
    """Where there are customers to speak of, the system's own failures are left to the tables."""
    parts: tuple[Callable[[SystemRows], Iterator[str]], ...]
    if system.one("warmup"):
        parts = (_long_run,)
    elif system.one("minutes_lost"):
        parts = (_survival, _trend, _costs)
    else:
        parts = (_lifetime, _downtime, _survival, _failures, _trend, _costs)
    return [said for part in (_service, *parts, _capacity, _spares) for said in part(system)]


def _what_ranges_mean(system: SystemRows) -> str:
    if not system.ranged:
        return (
            "These figures are taken over the doubt about the inputs. A ± or brackets give their numerical "
            "error, which is not a plausible range."
        )
    return (
        "Each “between” is a plausible range: given the doubt about the inputs, it holds the true average or "
        "chance with probability 95%. One history may fall outside it. "
        f"The first has a mean of {system.amount(system.ranged[0])}; such a margin is numerical error alone."
    )


def _bad_case(system: SystemRows) -> str:
    """The highest quantile of minutes lost: in the last year where there are years, or else in the window."""
    by_period = system.having("minutes_lost", "at", "quantile")
    ends = sorted({row["at"] for row in by_period})
    is_yearly = bool(ends) and system.is_a_year(ends[-1] - [system.warmup, *ends][-2])
    if is_yearly:
        rows = [row for row in by_period if row["at"] == ends[-1]]
    else:
        rows = system.having("minutes_lost", "quantile")
    rows = [row for row in rows if row["quantile"] > 0.5 and row["value"] > 0 and has_both_ends(row)]
    if not rows:
        return ""
    row = max(rows, key=lambda row: row["quantile"])
    tail = 1 - row["quantile"]
    if is_yearly or system.is_a_year(system.horizon - system.warmup):
        years = f"one year in {odds(tail)}" if odds(tail) else f"a share of {100 * tail:.3g}% of years"
        years = f"By the last year, {years}" if is_yearly and len(ends) > 1 else years.capitalize()
        return " " + system.of_one_history(f"{years} brings {system.amount(row, BARE)} minutes or more.")
    return " " + system.of_one_history(
        f"There is a {100 * tail:.3g}% chance that the average over {system.window} is {system.amount(row)} "
        "or more. A single bad year can be far worse: `period: 1 year` gives that."
    )


def has_both_ends(row: Row) -> bool:
    """A quantile's interval lacks an end where the replications are too few to reach that far."""
    return "kind" in row or (math.isfinite(row["low"]) and math.isfinite(row["high"]))


def _service(system: SystemRows) -> Iterator[str]:
    if row := system.one("minutes_lost"):
        lost = f"{system.said(row, BARE)} minutes of supply a year{system.on_average or _in_hours(row)}"
        yield f"A customer loses {lost}.{_bad_case(system)}"
    if row := system.one("customer_interruptions"):
        yield f"A customer has {system.said(row, BARE)} interruptions a year{system.on_average}."
    if row := system.one("unserved_share") or system.one("limit_unserved_share"):
        yield f"Of the water wanted, {system.said(row)} is not supplied{_in_the_limit(row)}."
    if row := system.one("unserved_volume"):
        # A plant's volumes have the unit of its capacities, which the scenario does not name.
        volume = system.said(row) if row["unit"] else f"a volume of {system.said(row)}"
        yield f"That is {volume} in {system.window}{system.on_average}."


def _in_hours(row: Row) -> str:
    """Minutes lost are the field's own measure, but many of them are hard to picture."""
    is_sure = row.get("high", math.nan) - row.get("low", math.nan) < row["value"] / 2
    if row["value"] < LONG_IN_MINUTES or not is_sure:
        return ""
    return f", or about {time_scale(row['value'], 'min').roughly(row['value'])}"


def _trend(system: SystemRows) -> Iterator[str]:
    """From the first period to the last."""
    for measure in ("minutes_lost", "unserved_share", "unavailability", "failures"):
        if len(rows := sorted(system.having(measure, "at"), key=lambda row: row["at"])) > 1:
            first, last = rows[0], rows[-1]
            length = first["at"] - system.warmup
            yield (
                f"{entry(measure).label}: {system.said(first)} in {system.first(length)}, "
                f"and {system.said(last)} in the last."
            )
            return


def _capacity(system: SystemRows) -> Iterator[str]:
    if row := system.one("mean_capacity") or system.one("limit_mean_capacity"):
        yield f"On average the plant can pass {system.said(row)}{_in_the_limit(row)}."


def _spares(system: SystemRows) -> Iterator[str]:
    waits: dict[str, Row] = {}
    for row in system.having("mean_spare_wait", "of"):
        waits.setdefault(row["of"], row)
    for row in sorted(waits.values(), key=lambda row: -row["value"])[:MOST_SPARES]:
        if row["value"] == 0 and not row.get("kind"):
            yield f"No repair was seen to wait for a spare {row['of']}."
        else:
            yield (
                f"The mean wait for a spare {row['of']} is {system.said(row)}, "
                "counting repairs that find one in stock."
            )


def _in_the_limit(row: Row) -> str:
    return " in the long run" if entry(row["measure"]).limit_of else ""


def _lifetime(system: SystemRows) -> Iterator[str]:
    if row := system.one("mean_lifetime"):
        if math.isinf(row["value"]):
            yield "The time to the first system failure has no finite mean."
        else:
            yield f"The system first fails after {system.said(row)}, on average."
    early = [
        row for row in system.having("lifetime", "quantile") if row["quantile"] < 0.5 and has_both_ends(row)
    ]
    if early:
        row = min(early, key=lambda row: row["quantile"])
        # A lifetime with fixed values can have more than that chance.
        at_least = "at least " if "kind" not in row and row["value"] in (row["low"], row["high"]) else ""
        chance = f"{at_least}a {100 * row['quantile']:.3g}% chance"
        yield system.of_one_history(f"There is {chance} that it fails within {system.amount(row)}.")


def _downtime(system: SystemRows) -> Iterator[str]:
    failures = system.one("system_failures")
    length = system.one("mean_down_time")
    down = system.one("unavailability")
    if failures and failures["value"] == 0 and failures.get("high", 0) > 0:
        if down and down["value"] > 0:  # by importance sampling, or from a failure before the window
            yield f"The system is down {system.said(down)} of the time."
        else:
            most = rounded(failures["high"], 2)
            yield f"No system failure was seen: fewer than {most} are expected in {system.window}."
        return
    if down:
        yield f"The system is down {system.said(down)} of the time."
    elif row := system.one("availability") or system.one("limit_availability"):
        yield f"The system is up {system.said(row)} of the time{_in_the_limit(row)}."
    if failures:
        each = (
            f", and is down for {system.said(length)} per failure, on average"
            if length
            else system.on_average
        )
        yield f"It fails {system.said(failures)} times in {system.window}{each}."


def _long_run(system: SystemRows) -> Iterator[str]:
    """What a `steady` run says of the system, or else of the state in which it is most."""
    down, frequency = system.one("limit_unavailability"), system.one("failure_frequency")
    up_time, down_time = system.one("mean_up_time"), system.one("mean_down_time")
    if down and frequency and up_time and not frequency["value"] and down["high"] > down["value"] == 0:
        yield (
            "The system never went down in the run, which does not show that it cannot: "
            f"its mean time up is {system.said(up_time)}."
        )
    elif down:
        yield f"In the long run the system is down {system.said(down)} of the time."
        if up_time and down_time:
            spell_up, spell_down = system.said(up_time), system.said(down_time)
            yield f"On average it is up for {spell_up}, and then down for {spell_down}."
    if not (down and down["high"]) and (states := system.having("limit_probability", "of")):
        most = max(states, key=lambda row: row["value"])
        yield f"The state with the largest share of time is {most['of']}, with {system.said(most)}."
    if row := system.one("crew_utilisation"):
        yield f"The crews are busy for {system.said(row)} of their time."


def _survival(system: SystemRows) -> Iterator[str]:
    if rows := system.having("reliability", "at"):
        row = max(rows, key=lambda row: row["at"])
        yield f"The chance of no system failure in {system.first(row['at'])} is {system.said(row)}."


def _failures(system: SystemRows) -> Iterator[str]:
    if (row := system.one("failures")) and not system.one("mean_lifetime"):
        yield f"Components fail {system.said(row)} times in {system.window}{system.on_average}."


def _costs(system: SystemRows) -> Iterator[str]:
    has_horizon = not system.one("mean_lifetime")
    if row := system.one("cost"):
        span = f"in {system.window}" if has_horizon else "up to the first system failure"
        yield f"Repairs and overhauls cost {system.said(row)} {span}{system.on_average}."
    if row := system.one("outage_cost"):
        yield f"Outages cost {system.said(row)} in {system.window}{system.on_average}."
    if row := system.one("present_cost"):
        yield f"Discounted to time 0, all costs together come to {system.said(row)}{system.on_average}."


def _formulas(result: Result) -> list[str]:
    return estimates(result, MOST_OF_FORMULAS)


def _checked(result: Result) -> list[str]:
    counts = whole_system(pd.DataFrame(result)).set_index("measure")["value"].dropna()
    parts = [
        counted(counts[name], entry(name).label.lower().removesuffix("s"))
        for name in ("components", "operation_states", "sources", "consumers")
        if counts.get(name)
    ]
    said = [f"The scenario can be read. It has {joined(parts)}." if parts else "The scenario can be read."]
    if cut_off := counts.get("cut_off_consumers"):
        said.append(f"No source reaches {counted(cut_off, 'consumer')}, even with nothing broken.")
    for lead, signs in (("To look at on the map", TO_LOOK_AT), ("Mended", MENDED)):
        found = [name for name in reversed(signs) if name in FINDINGS and counts.get(name)]
        if parts := [signs[name].counted(counts[name]) for name in found]:
            said.append(f"{lead}: {joined(parts)}.")
    return said


def _replayed(result: Result) -> list[str]:
    """Whether the system went down, and for how long."""
    times, events, unit = result["time"], result["event"], result.attrs["time_unit"]
    downs, ups = (times[events == event].tolist() for event in ("system_down", "system_up"))
    lead = f"In replication {result.attrs['replication']} the system"
    kinds = ", ".join(f"{kind.replace('_', ' ')} {count:,}" for kind, count in events.value_counts().items())
    tally = f"It has {counted(len(result), 'event')}{f': {kinds}' if kinds else ''}."
    if not downs:
        return [f"Replication {result.attrs['replication']} lists no system failure.", tally]
    first = time_scale(downs[0], unit).roughly(downs[0], 3)
    said = [
        f"{lead} goes down once, after {first}."
        if len(downs) == 1
        else f"{lead} goes down {len(downs):,} times, first after {first}."
    ]
    ups = [time for time in ups if time >= downs[0]]
    if lengths := [up - down for down, up in zip(downs, ups, strict=False)]:
        longest = time_scale(max(lengths), unit).roughly(max(lengths), 3)
        which = "That outage" if len(downs) == 1 else "The longest outage that ends"
        said.append(f"{which} lasts {longest}.")
    return [*said, tally]


BY_COMMAND: dict[str, Callable[[Result], list[str]]] = {
    "run": estimates,
    "solve": _formulas,
    "check": _checked,
    "replay": _replayed,
}
