"""The brief of `rank`: what should be mended first, and what would that gain?"""

import math
import re
from collections.abc import Iterator, Mapping

import pandas as pd

from simwds.measures import entry
from simwds.model.errors import counted, joined, listed
from simwds.report import ranges
from simwds.report.brief.parts import Brief
from simwds.report.quantities import BARE, PERCENT, Scale, time_scale
from simwds.report.table import Table
from simwds.report.wording import Wording, spelt_out
from simwds.result import Result, Row, has_intervals
from simwds.rounding import rounded
from simwds.studies.paired import wording
from simwds.studies.rank import consequences, leaders, plant
from simwds.studies.rank.ranking import AS_WRITTEN, first_of
from simwds.studies.rank.renewal import BY_LOSS, NOTHING, OLDEST

MOST_LISTED, MOST_VALVES, MOST_NAMED = 8, 3, 6
SHARES = ("criticality", "loss_share", "loss_avoided", "valve_loss_avoided", "stuck_loss_avoided")
OF_A_PLAN = re.compile(r"Renewing |For the water lost, |.*\b(plans?|renewing by loss|renews no pipe)\b")
ROUTINE = (
    *(consequences.HOW, plant.NO_IMPORTANCE, plant.NOT_A_PARTITION, leaders.NOISE_NOTE),
    *("The plans are simulated with seed", "No formula covers every case", "Each has "),
)
OVER_THE_WHOLE = "The shares add up to more than 100%, since a loss that takes two failures goes with either."
# The heading of each measure's column:
OF_PIPES = {
    "minutes_avoided": "minutes a year\nper customer",
    "customers_spared": "customers\nper failure",
    "volume_avoided": "water lost",
    "outage_cost_avoided": "cost of outages",
    "repair_cost_avoided": "cost of repairs",
}
OF_VALVES = {
    "minutes_avoided": "minutes a year\nper customer",
    "customers_spared": "customers\nper shutdown",
    "volume_avoided": "water saved",
    "outage_cost_avoided": "cost saved",
}
OF_A_PLANT = {
    "loss_share": "share of the\nwater lost",
    "volume_avoided": "volume lost",
    "outage_cost_avoided": "cost of outages",
    "repair_cost_avoided": "cost of\nmaintenance",
}
OF_SPARES = {
    "unserved_volume_saved": "volume saved",
    "down_time_saved": "time down saved",
    "lifetime_gained": "mean lifetime gained",
}
OF_PLANS = {
    "renewal_cost": "spent",
    "minutes_lost_saved": "minutes a year\nper customer",
    "unserved_volume_saved": "water saved",
    "failures_saved": "breaks saved",
    "outage_cost_saved": "cost of outages",
}


class Ranked(Wording):
    """Looks up a ranking's rows. Those of a measure keep their order, which is the worst first."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        rows = pd.DataFrame(result).dropna(subset="value")
        self._rows = rows if "scenario" in rows else rows.assign(scenario=AS_WRITTEN)
        self.is_in_doubt = "plausible_low" in rows

    def rows(self, measure: str, plan: str = AS_WRITTEN) -> pd.DataFrame:
        """Of several times, those at the last."""
        rows = self._rows[(self._rows["measure"] == measure) & (self._rows["scenario"] == plan)]
        return rows[rows["at"].isna() | (rows["at"] == rows["at"].max())]

    def one(self, measure: str, of: str | None = None, plan: str = AS_WRITTEN) -> Row:
        """Empty if there is no such row."""
        rows = self.rows(measure, plan)
        return next(iter(rows[rows["of"].isna() if of is None else rows["of"] == of].to_dict("records")), {})

    def scale(self, row: Row, size: float | None = None) -> Scale:
        measure = row["measure"]
        if measure in SHARES:
            return PERCENT
        if measure == "unavailability_avoided":  # A share of the time is so many years in each year.
            return time_scale(row["value"], "year")
        if entry(measure).unit == "min/year":
            return BARE
        return super().scale(row, size)

    def amount(self, row: Row, scale: Scale | None = None) -> str:
        if row["measure"].endswith("customers_spared"):
            return rounded(round(row["value"]), 2)
        if row["measure"] in ("criticality", "loss_share"):  # as the verdict gives them
            return wording.percent(row["value"], row.get("low", math.nan), row.get("high", math.nan))
        return super().amount({**row, "kind": None}, scale)

    def column(self, rows: list[Row]) -> list[str]:
        """In one unit. Under doubt, a figure's plausible range stands in its place."""
        scale = self.scale(max(filter(None, rows), key=lambda row: abs(row["value"])))
        return [self.cell(row, scale) if row else "-" for row in rows]


def of_a_ranking(result: Result) -> Brief:
    ranked = Ranked(result)
    findings = [spelt_out(finding) for finding in result.attrs.get("findings", ())]
    if ranked.one("minutes_lost"):
        said, tables = _of_a_network(ranked, findings)
    elif len(ranked.rows("loss_avoided")):
        said, tables = _of_a_plant(ranked, findings)
    else:
        said, tables = _of_a_structure(ranked, findings)
    spares = next((measure for measure in OF_SPARES if len(ranked.rows(measure))), None)
    if spares and ranked.rows(spares)["of"].notna().all():
        over = "" if spares == "lifetime_gained" else f", over {ranked.window}"
        tables += _table(ranked, f"One more in stock{over}", spares, {spares: OF_SPARES[spares]}, MOST_VALVES)
    if tables:
        tables[0] = tables[0]._replace(title=f"{tables[0].title} {_margins(ranked, result)}".strip())
    routine = [note for note in result.notes if note.startswith(ROUTINE)]
    shares = ranked.rows("criticality")["value"].sum() + ranked.rows("loss_share")["value"].sum()
    return Brief(said or ["Nothing was ranked."], tables, [OVER_THE_WHOLE] if shares > 1.1 else [], routine)


def _margins(ranked: Ranked, result: Result) -> str:
    if ranked.is_in_doubt:
        return "(“to” gives a plausible range)"
    return "(with 95% intervals)" if has_intervals(result) else "(exact)"


def _leader(ranked: Ranked, measure: str, findings: list[str]) -> str | None:
    """The first by that measure, unless the study found that the run cannot name one."""
    names = ranked.rows(measure)["of"].head(1)
    verdicts = tuple(f"{name} {verdict}:" for name in names for verdict in ("matters most", "ranks first"))
    return names.iloc[0] if findings and findings[0].startswith(verdicts) else None


def _of_a_structure(ranked: Ranked, findings: list[str]) -> tuple[list[str], list[Table]]:
    name = _leader(ranked, "criticality", findings)
    if name and (down := ranked.one("unavailability_avoided", name)):
        gain = f"If {name} never failed, the system would be down for {ranked.quoted(down)} less a year."
        findings = [findings[0].replace("long-run unavailability", "system's time down"), gain, *findings[1:]]
    times = ranked.rows("criticality")["at"].dropna()
    whole = f"chance of failing\nby {ranked.time(times.iloc[0])}" if len(times) else "time down"
    headings = {
        "criticality": f"share of the {whole}",
        "unavailability_avoided": "time down a year",
        "birnbaum": "Birnbaum importance",
    }
    title = "What goes if each never fails"
    return findings, list(_table(ranked, "Component", "criticality", headings, MOST_LISTED, title))


def _of_a_plant(ranked: Ranked, findings: list[str]) -> tuple[list[str], list[Table]]:
    name = _leader(ranked, "loss_share", findings)
    if name and (water := ranked.one("volume_avoided", name)):
        whole = ranked.one("unserved_volume")
        # A plant's volumes have the unit of its capacities, which the scenario does not name.
        gain = f"Over {ranked.window}, {name} is to blame for a volume of {ranked.quoted(water)}"
        gain += f", out of {ranked.quoted(whole)} not supplied." if whole else "."
        findings = [findings[0], " ".join([gain, *_money(ranked, name)]), *findings[1:]]
    title = f"What goes over {ranked.window} if each never fails"
    return findings, list(_table(ranked, "Component", "loss_avoided", OF_A_PLANT, MOST_LISTED, title))


def _money(ranked: Ranked, name: str, subject: str = "It") -> Iterator[str]:
    costs = {"outages": "outage_cost_avoided", "maintenance": "repair_cost_avoided"}
    rows = {what: ranked.one(measure, name) for what, measure in costs.items()}
    if said := [f"{ranked.quoted(row)} in {what}" for what, row in rows.items() if row and row["low"] > 0]:
        yield f"{subject} costs {joined(said)} over {ranked.window}."


def _of_a_network(ranked: Ranked, findings: list[str]) -> tuple[list[str], list[Table]]:
    name = _leader(ranked, "loss_avoided", findings)
    if name and ranked.one("minutes_avoided", name):
        findings = [*_worst_pipe(ranked, name), *findings[1:]]
    of_plans = [finding for finding in findings if OF_A_PLAN.match(finding)]
    said = [*_plan(ranked), *of_plans, *(finding for finding in findings if finding not in of_plans)]
    headings = OF_PIPES
    if not len(ranked.rows("minutes_avoided")):
        headings = {"loss_avoided": "share of all\nwater wanted", **OF_PIPES}
    title = f"What each is to blame for over {ranked.window}"
    tables = [
        *_plans(ranked),
        *_table(ranked, "Component, by\nwater lost", "loss_avoided", headings, MOST_LISTED, title),
    ]
    for prefix, heading in (("valve_", "One more valve on"), ("stuck_", "Valve to exercise")):
        headings = {prefix + measure: text for measure, text in OF_VALVES.items()}
        tables += _table(ranked, heading, f"{prefix}loss_avoided", headings, MOST_VALVES)
    return said, tables


def _worst_pipe(ranked: Ranked, name: str) -> Iterator[str]:
    minutes = ranked.one("minutes_avoided", name)
    claim = (
        f"it costs the average customer {ranked.amount(minutes)} minutes of supply a year, "
        f"out of {ranked.amount(ranked.one('minutes_lost'))}"
    )
    yield f"By the water lost, {first_of(ranked.rows('loss_avoided'), claim)}"
    said = []
    if ranges.has_range(minutes):
        said.append(f"Given the doubt, {name} costs {ranked.quoted(minutes)} minutes a year.")
    if (customers := ranked.one("customers_spared", name)) and customers["value"] >= 1:
        count = ranked.amount(customers)
        said.append(f"A failure of {name} puts out about {count} customer{'' if count == '1' else 's'}.")
    said += _money(ranked, name, subject="It" if said else name)
    most = max(ranked.rows("minutes_avoided").to_dict("records"), key=lambda row: row["value"])
    if most["low"] > minutes["high"]:
        said.append(f"{most['of']} loses less water, but more minutes: {ranked.quoted(most)} a year.")
    if said:
        yield " ".join(said)


def _plan(ranked: Ranked) -> Iterator[str]:
    pipes = list(ranked.rows("renewal_cost", BY_LOSS)["of"].dropna())
    if not pipes:
        return
    cost = ranked.quoted(ranked.one("renewal_cost", plan=BY_LOSS))
    count, names = counted(len(pipes), "pipe"), listed(pipes, MOST_NAMED)
    said = f"The plan {BY_LOSS} renews {count} for {cost}: {names}."
    if saved := ranked.one("minutes_lost_saved", plan=BY_LOSS):
        before = ranked.amount(ranked.one("minutes_lost", plan=NOTHING))
        on_average = ", on average over the doubt" if ranked.is_in_doubt else ""
        if saved["low"] > 0:
            said += f" It saves the average customer {ranked.amount(saved)} minutes a year, out of {before}"
        elif saved["high"] < 0:
            said += " It adds to the minutes that customers lose"
        else:
            said += " It makes no clear change to the minutes that customers lose"
        said += f"{on_average}."
    yield said


def _plans(ranked: Ranked) -> Iterator[Table]:
    if not (plans := [plan for plan in (BY_LOSS, OLDEST) if ranked.one("renewal_cost", plan=plan)]):
        return
    columns = {"Plan": plans}
    for measure, heading in OF_PLANS.items():
        if any(rows := [ranked.one(measure, plan=plan) for plan in plans]):
            columns[heading] = ranked.column(rows)
    yield Table.of_columns(columns, f"What each plan saves over {ranked.window}")


def _table(
    ranked: Ranked, heading: str, by: str, headings: Mapping[str, str], most: int, title: str = ""
) -> Iterator[Table]:
    """The first by one measure, with a column for each of the others that they have."""
    first = ranked.rows(by).head(most)
    if by.endswith("loss_avoided"):
        first = first[first["value"] != 0]
    columns = {heading: list(first["of"])}
    for measure, text in headings.items():
        if any(rows := [ranked.one(measure, name) for name in first["of"]]):
            columns[text] = ranked.column(rows)
    if len(columns) == 1:
        return
    if "chance_first" in first and first["chance_first"].notna().any():
        columns["chance of\nbeing first"] = [ranges.chance_cell(chance) for chance in first["chance_first"]]
    yield Table.of_columns(columns, title)
