"""The answer in plain words. It draws on a result alone, so a saved one serves as well."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd

from simwds.measures import TIME, entry
from simwds.model.errors import joined
from simwds.model.network.layers.survey import FINDINGS
from simwds.model.units import SECONDS, YEAR
from simwds.report import ranges, sweeps
from simwds.report.map.spots import MENDED, TO_LOOK_AT
from simwds.report.rounding import plausible, rounded, with_margin
from simwds.result import Result, Row, keyed_by, whole_system

MOST_OF_FORMULAS = 4  # sentences
MOST_SPARES = 3  # with a sentence each: those that are waited for longest
NO_SUMMARY = "No figure here sums up the whole system. The tables give those of its parts."
UNITS = {"h": "hours", "day": "days", "year": "years"}
ODDS = {2: "two", 4: "four", 5: "five", 10: "ten", 20: "twenty", 50: "fifty", 100: "a hundred"}
BOUNDS = {"lower_bound": "at least ", "upper_bound": "at most ", "approximation": "roughly "}
BY_KIND = {
    "lower_bound": " (by a lower bound)",
    "upper_bound": " (by an upper bound)",
    "approximation": " (by an approximation)",
}
TRUST = {"exact": 0, "lower_bound": 1, "upper_bound": 1, "approximation": 2}


class SystemRows:
    """The rows that are about the whole system."""

    def __init__(self, result: Result) -> None:
        self._rows = ranges.by_own_kind(result).dropna(subset="value")
        self.unit = result.attrs.get("time_unit") or ""
        self.currency = result.attrs.get("currency") or ""
        window: list[float] = result.attrs.get("window") or [0.0, math.nan]
        self.warmup, self.horizon = window
        self.is_in_doubt = ranges.is_in_doubt(result)
        self.on_average = ", on average" if self.is_in_doubt else ""  # or a range reads as one history's
        self.ranged: list[Row] = []  # the rows that have been quoted by their plausible range

    def having(self, measure: str, *keys: str) -> list[Row]:
        """The rows of a measure that have those keys and no others, the most trusted first."""
        rows = keyed_by(self._rows[self._rows["measure"] == measure], *keys).to_dict("records")
        return sorted(rows, key=lambda row: TRUST.get(row.get("kind") or "exact", len(TRUST)))

    def one(self, measure: str) -> Row | None:
        return next(iter(self.having(measure)), None)

    def amount(self, row: Row) -> str:
        """Quotes a row, and remembers it if that is by its plausible range."""
        if ranges.has_range(row):
            self.ranged.append(row)
        return quoted(row)

    def money(self, row: Row) -> str:
        return f"{self.amount(row)} {self.currency}".rstrip()

    def of_one_history(self, sentence: str) -> str:
        """A sentence about a quantile, told apart from those about a true value."""
        if not self.is_in_doubt:
            return sentence
        return f"In one history, chance and doubt together: {sentence[0].lower()}{sentence[1:]}"

    def time(self, value: float) -> str:
        return f"{value:,.6g} {_unit(self.unit, value)}"

    def is_a_year(self, length: float) -> bool:
        return math.isclose(length * SECONDS.get(self.unit, math.nan), YEAR, rel_tol=0.01)

    @property
    def window(self) -> str:
        """The time that counts and averages cover, in words. An old saved result may not record it."""
        if math.isnan(self.horizon) or self.unit not in UNITS:
            return "the whole simulated window"
        length = self.horizon - self.warmup
        years = length * SECONDS[self.unit] / YEAR
        said = f"{years:,.0f} {_unit('year', years)}" if years.is_integer() else self.time(length)
        return f"the {said} after the warm-up" if self.warmup else said


def answer(result: Result) -> list[str]:
    """Sentences, of which the first matters most."""
    own = BY_COMMAND.get(result.attrs["command"])
    said = [*(own(result) if own else ()), *result.attrs.get("findings", ())]
    if result.attrs["command"] == "sensitivity":  # Its findings close with what to measure next.
        said.reverse()
    return said or [NO_SUMMARY if len(result) else "There are no figures."]


def estimates(result: Result, most: int | None = None) -> list[str]:
    """What a run or its formulas say of the system as a whole."""
    if sweeps.is_sweep(result):
        return sweeps.extremes(result)[:most]
    system = SystemRows(result)
    said = _sentences(system)[:most]
    return [*said, _what_ranges_mean(system)] if said and system.is_in_doubt else said


def leading_range(result: Result) -> Row | None:
    """The first row that the answer quotes by its plausible range."""
    system = SystemRows(result)
    _sentences(system)
    return next(iter(system.ranged), None)


def _sentences(system: SystemRows) -> list[str]:
    is_steady = system.one("warmup")
    parts = (_long_run,) if is_steady else (_lifetime, _downtime, _survival, _maintenance)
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
        f"The first has a mean of {_amount(system.ranged[0])}; such a margin is numerical error alone."
    )


def quoted(row: Row) -> str:
    """A row's figure for a sentence: its plausible range, where it has one."""
    return _between(row) if ranges.has_range(row) else _amount(row)


def _between(row: Row) -> str:
    measure = entry(row["measure"])
    factor, sign = (100, "%") if measure.is_share else (1, "")
    low, high, _ = plausible(*(factor * end for end in ranges.ends(row)))
    unit = f" {_unit(row['unit'])}" if measure.unit == TIME else ""
    return f"between {low}{sign} and {high}{sign}{unit}{BY_KIND.get(row.get('kind') or '', '')}"


def _unit(unit: str, value: float = 2) -> str:
    plural = UNITS.get(unit, unit)
    return plural.removesuffix("s") if value == 1 else plural


def _amount(row: Row) -> str:
    """A row's value for a sentence: a share as a percentage, and a time with its unit."""
    measure = entry(row["measure"])
    if measure.is_share:
        said = _number(row, 100)
        return said.replace(" (", "% (").replace(")", "%)") if said.endswith(")") else f"{said}%"
    return f"{_number(row)} {_unit(row['unit'])}" if measure.unit == TIME else _number(row)


def _number(row: Row, factor: float = 1.0) -> str:
    """An estimate with its 95% interval, or a formula's value with its kind."""
    value, low, high = (factor * row.get(key, math.nan) for key in ("value", "low", "high"))
    has_interval = "low" in row and not (row.get("kind") and math.isnan(low))
    said = with_margin(value, low, high) if has_interval else rounded(value, 4)
    return BOUNDS.get(row.get("kind") or "", "") + said


def _odds(share: float, thing: str) -> str:
    count = round(1 / share)
    return f"one {thing} in {ODDS.get(count, f'{count:,}')}" if math.isclose(count * share, 1) else ""


def _bad_case(system: SystemRows) -> str:
    """The highest quantile of minutes lost: in the last year where there are years, or else in the window."""
    by_period = system.having("minutes_lost", "at", "quantile")
    ends = sorted({row["at"] for row in by_period})
    is_yearly = bool(ends) and system.is_a_year(ends[-1] - [system.warmup, *ends][-2])
    if is_yearly:
        rows = [row for row in by_period if row["at"] == ends[-1]]
    else:
        rows = system.having("minutes_lost", "quantile")
    rows = [row for row in rows if row["quantile"] > 0.5 and row["value"] > 0 and _has_both_ends(row)]
    if not rows:
        return ""
    row = max(rows, key=lambda row: row["quantile"])
    tail = 1 - row["quantile"]
    if is_yearly or system.is_a_year(system.horizon - system.warmup):
        odds = _odds(tail, "year") or f"a share of {100 * tail:.3g}% of years"
        odds = f"By the last year, {odds}" if is_yearly and len(ends) > 1 else odds.capitalize()
        return " " + system.of_one_history(f"{odds} brings {_amount(row)} minutes or more.")
    return " " + system.of_one_history(
        f"There is a {100 * tail:.3g}% chance that the average over {system.window} is {_amount(row)} "
        "minutes a year or more. A single bad year can be far worse: `period: 1 year` gives that."
    )


def _has_both_ends(row: Row) -> bool:
    """A quantile's interval lacks an end where the replications are too few to reach that far."""
    return "kind" in row or (math.isfinite(row["low"]) and math.isfinite(row["high"]))


def _service(system: SystemRows) -> Iterator[str]:
    if row := system.one("minutes_lost"):
        lost = system.amount(row)
        yield f"A customer loses {lost} minutes of supply a year{system.on_average}.{_bad_case(system)}"
    if row := system.one("customer_interruptions"):
        yield f"A customer has {system.amount(row)} interruptions a year{system.on_average}."
    if row := system.one("unserved_share") or system.one("limit_unserved_share"):
        yield f"Of the water wanted, {system.amount(row)} is not supplied{_in_the_limit(row)}."
    if row := system.one("unserved_volume"):
        # A plant's volumes have the unit of its capacities, which the scenario does not name.
        volume = f"{system.amount(row)} {row['unit']}" if row["unit"] else f"a volume of {system.amount(row)}"
        yield f"That is {volume} in {system.window}{system.on_average}."


def _capacity(system: SystemRows) -> Iterator[str]:
    if row := system.one("mean_capacity") or system.one("limit_mean_capacity"):
        flow = f"{system.amount(row)} per {_unit(system.unit, 1)}"
        yield f"On average the plant can pass {flow}{_in_the_limit(row)}."


def _spares(system: SystemRows) -> Iterator[str]:
    waits: dict[str, Row] = {}
    for row in system.having("mean_spare_wait", "of"):
        waits.setdefault(row["of"], row)
    for row in sorted(waits.values(), key=lambda row: -row["value"])[:MOST_SPARES]:
        if row["value"] == 0 and not row.get("kind"):
            yield f"No repair was seen to wait for a spare {row['of']}."
        else:
            yield (
                f"The mean wait for a spare {row['of']} is {system.amount(row)}, "
                "counting repairs that find one in stock."
            )


def _in_the_limit(row: Row) -> str:
    return " in the long run" if entry(row["measure"]).limit_of else ""


def _lifetime(system: SystemRows) -> Iterator[str]:
    if row := system.one("mean_lifetime"):
        if math.isinf(row["value"]):
            yield "The time to the first system failure has no finite mean."
        else:
            yield f"The system first fails after {system.amount(row)}, on average."
    early = [
        row for row in system.having("lifetime", "quantile") if row["quantile"] < 0.5 and _has_both_ends(row)
    ]
    if early:
        row = min(early, key=lambda row: row["quantile"])
        # A lifetime with fixed values can have more than that chance.
        at_least = "at least " if "kind" not in row and row["value"] in (row["low"], row["high"]) else ""
        chance = f"{at_least}a {100 * row['quantile']:.3g}% chance"
        yield system.of_one_history(f"There is {chance} that it fails within {_amount(row)}.")


def _downtime(system: SystemRows) -> Iterator[str]:
    failures = system.one("system_failures")
    length = system.one("mean_down_time")
    down = system.one("unavailability")
    if failures and failures["value"] == 0 and failures.get("high", 0) > 0:
        if down and down["value"] > 0:  # by importance sampling, or from a failure before the window
            yield f"The system is down {system.amount(down)} of the time."
        else:
            most = rounded(failures["high"], 2)
            yield f"No system failure was seen: fewer than {most} are expected in {system.window}."
        return
    if down:
        yield f"The system is down {system.amount(down)} of the time."
    elif row := system.one("availability") or system.one("limit_availability"):
        yield f"The system is up {system.amount(row)} of the time{_in_the_limit(row)}."
    if failures:
        each = (
            f", and is down for {system.amount(length)} per failure, on average"
            if length
            else system.on_average
        )
        yield f"It fails {system.amount(failures)} times in {system.window}{each}."


def _long_run(system: SystemRows) -> Iterator[str]:
    """What a `steady` run says of the system, or else of the state in which it is most."""
    down, frequency = system.one("limit_unavailability"), system.one("failure_frequency")
    up_time, down_time = system.one("mean_up_time"), system.one("mean_down_time")
    if down and frequency and up_time and not frequency["value"] and down["high"] > down["value"] == 0:
        yield (
            "The system never went down in the run, which does not show that it cannot: "
            f"its mean time up is {system.amount(up_time)}."
        )
    elif down:
        yield f"In the long run the system is down {system.amount(down)} of the time."
        if up_time and down_time:
            spell_up, spell_down = system.amount(up_time), system.amount(down_time)
            yield f"On average it is up for {spell_up}, and then down for {spell_down}."
    if not (down and down["high"]) and (states := system.having("limit_probability", "of")):
        most = max(states, key=lambda row: row["value"])
        yield f"The state with the largest share of time is {most['of']}, with {system.amount(most)}."
    if row := system.one("crew_utilisation"):
        yield f"The crews are busy for {system.amount(row)} of their time."


def _survival(system: SystemRows) -> Iterator[str]:
    if rows := system.having("reliability", "at"):
        row = max(rows, key=lambda row: row["at"])
        span = system.time(row["at"])
        yield f"The chance of no system failure in the first {span} is {system.amount(row)}."


def _maintenance(system: SystemRows) -> Iterator[str]:
    has_horizon = not system.one("mean_lifetime")
    if (row := system.one("failures")) and has_horizon:
        yield f"Components fail {system.amount(row)} times in {system.window}{system.on_average}."
    if row := system.one("cost"):
        span = f"in {system.window}" if has_horizon else "up to the first system failure"
        yield f"Repairs and overhauls cost {system.money(row)} {span}{system.on_average}."
    if row := system.one("outage_cost"):
        yield f"Outages cost {system.money(row)} in {system.window}{system.on_average}."
    if row := system.one("present_cost"):
        yield f"Discounted to time 0, all costs together come to {system.money(row)}{system.on_average}."


def opening(result: Result) -> list[str]:
    """What a terminal prints first. A control room or a board should not have to read down for its answer."""
    return answer(result) if result.attrs["command"] in ("shutdown", "renew") else []


def closing(result: Result) -> list[str]:
    """What a terminal prints last. Formulas with no doubt need no more than their table."""
    if opening(result):
        return []
    if result.attrs["command"] == "run":
        return estimates(result)
    said = _formulas(result) if ranges.is_in_doubt(result) else []
    return [*said, *result.attrs.get("findings", [])]


def _formulas(result: Result) -> list[str]:
    return estimates(result, MOST_OF_FORMULAS)


def _checked(result: Result) -> list[str]:
    counts = whole_system(pd.DataFrame(result)).set_index("measure")["value"].dropna()
    parts = [
        _counted(counts[name], entry(name).label.lower().removesuffix("s"))
        for name in ("components", "operation_states", "sources", "consumers")
        if counts.get(name)
    ]
    said = [f"The scenario can be read. It has {joined(parts)}." if parts else "The scenario can be read."]
    if cut_off := counts.get("cut_off_consumers"):
        said.append(f"No source reaches {_counted(cut_off, 'consumer')}, even with nothing broken.")
    for lead, signs in (("To look at on the map", TO_LOOK_AT), ("Mended", MENDED)):
        found = [name for name in reversed(signs) if name in FINDINGS and counts.get(name)]
        if parts := [signs[name].counted(counts[name]) for name in found]:
            said.append(f"{lead}: {joined(parts)}.")
    return said


def _replayed(result: Result) -> list[str]:
    said = [f"Replication {result.attrs['replication']} has {_counted(len(result), 'event')}."]
    if kinds := Counter(result["event"]).most_common():
        said.append(f"By kind: {', '.join(f'{kind} {count:,}' for kind, count in kinds)}.")
    return said


def _counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"


BY_COMMAND: dict[str, Callable[[Result], list[str]]] = {
    "run": estimates,
    "solve": _formulas,
    "check": _checked,
    "replay": _replayed,
}
