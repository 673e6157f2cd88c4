"""What to do about an answer: what its rows support, or else the command that would tell."""

import shlex
from collections.abc import Callable, Iterator

import pandas as pd

from simwds.measures import entry
from simwds.model.errors import counted, joined, listed
from simwds.report import quantities, renewal, shutdown, sweeps
from simwds.report.brief.estimates import has_no_formula
from simwds.report.page.subject import leading_changes, plan_saving, ranked
from simwds.report.wording import Wording
from simwds.result import Result, whole_system
from simwds.studies.rank.ranking import rivals, stays_first
from simwds.studies.rank.renewal import BETWEEN, BY_LOSS, OLDEST

MOST_NAMED = 5
UNREACHED = ("No source reaches", "the pressure brings these consumers no water")  # words of two notes
BUSY = 0.7  # the share of their time from which another crew is worth trying


def unreached(result: Result) -> list[str]:
    """The notes that name consumers who have no water even with nothing broken."""
    return [note for note in result.notes if any(words in note for words in UNREACHED)]


def actions(result: Result) -> list[str]:
    kind = sweeps.kind_of(result).split()[0]
    said = list(BY_COMMAND[kind](result)) if kind in BY_COMMAND and len(result) else []
    if unreached(result):
        said.insert(0, "First check the pipes and valves that lead to the consumers who never have water.")
    return said


def _command(result: Result, name: str, flags: str = "") -> str:
    """As code. A file's name that could be taken for more than a name is left for the reader to fill in."""
    file = (result.attrs.get("provenance") or {}).get("file") or ""
    scenario = file if file and shlex.quote(file) == file and not file.startswith("-") else "SCENARIO"
    return f"`{f'simwds {name} {scenario} {flags}'.strip()}`"


def _after_a_run(result: Result) -> Iterator[str]:
    rows = pd.DataFrame(result)
    measures, whole = set(rows["measure"]), whole_system(rows).groupby("measure")["value"].max()
    if "map" in result.attrs and "minutes_lost" in measures:
        yield (
            f"This shows who loses water. {_command(result, 'rank')} tells which pipes cause it, "
            "and with `--budget` which to renew."
        )
    elif "warmup" in measures or whole.get("failures", 1) == 0:  # `rank` refuses the one, and has no other.
        yield f"To see what a change would gain, run {_command(result, 'run', '--vary KEY=A,B')}."
    else:
        yield f"{_command(result, 'rank')} tells which components matter most."
    if (busy := whole.get("crew_utilisation", 0.0)) > BUSY:
        yield (
            f"The crews are busy for {quantities.PERCENT.roughly(busy)} of their time. "
            f"{_command(result, 'compare', '--vary crews=A,B')} tells what more would save."
        )


def _after_formulas(result: Result) -> Iterator[str]:
    if has_no_formula(result):
        yield f"Simulate it with {_command(result, 'run')}."
    else:
        yield from _after_a_run(result)


def _after_a_validation(result: Result) -> Iterator[str]:
    if not result.attrs.get("passed", True):
        yield "Rely on neither the simulation nor the formula until the contradiction is explained."
    elif "kind" in result and (result["kind"] == "approximation").any():
        yield "Use an approximation only where its error, in the table, is one that you can accept."
    else:
        yield f"{_command(result, 'stress')} tells whether the answers depend on the shapes of the laws."


def _after_stress(result: Result) -> Iterator[str]:
    clear = [row for row in leading_changes(result) if row["low"] > 0 or row["high"] < 0]
    if clear:
        what = max(clear, key=lambda row: abs(row["value"]))["what"]
        yield f"Look first at the records behind {what}: its swap gave the largest clear shift."
    else:
        yield "No swap clearly moved the leading figure, so these runs single out no law to study."


def _after_a_comparison(result: Result) -> Iterator[str]:
    if not (rows := leading_changes(result)) or not (better := entry(rows[0]["measure"]).better):
        yield "No one figure says which alternative is better. Choose by the table of differences."
        return
    figure, first = Wording(result).label(rows[0]).lower(), result.attrs["baseline"]
    gains = sorted((row for row in rows if row["verdict"] == better), key=lambda row: -abs(row["value"]))
    if not gains:
        yield f"For {figure}, these runs give no reason to change from {first}: nothing is clearly better."
        return
    best = gains[0]
    close = [
        row["scenario"] for row in gains[1:] if row["low"] <= best["high"] and best["low"] <= row["high"]
    ]
    choice = joined([best["scenario"], *close[:MOST_NAMED]], "or")
    alike = " Their intervals overlap." if close else ""
    yield f"For {figure}, choose {choice} over {first}, if the gain is worth its cost.{alike}"


def _after_a_ranking(result: Result) -> Iterator[str]:
    rows, ordered = pd.DataFrame(result), ranked(result)
    if saving := plan_saving(result):
        yield _plan(rows, saving["low"] > 0, result.attrs.get("currency"))
    elif len(ordered := ordered[ordered["value"] > 0]):
        first = ordered["of"].iloc[0]
        if others := rivals(ordered):
            yield f"Look first at {listed([first, *others], MOST_NAMED)}, which cannot be told apart."
        else:
            proviso = "" if stays_first(ordered) else ", though the doubt may change that"
            yield f"Look first at {first}{proviso}."
        if "map" in result.attrs and "scenario" not in rows:
            yield f"{_command(result, 'rank', '--budget MONEY')} picks the pipes to renew."
    else:
        yield "Nothing was seen to cause a loss. Run more replications before you act."
    for measure, verb in (
        ("stuck_loss_avoided", "Exercise the valve"),
        ("valve_loss_avoided", "Add a valve on"),
    ):
        valves = rows[(rows["measure"] == measure) & (rows["value"] > 0)]
        if len(valves) and (best := valves.loc[valves["value"].idxmax()])["low"] > 0:
            yield f"{verb} {best['of']}, which ranks first among the valves."


def _plan(rows: pd.DataFrame, saves: bool, currency: str | None) -> str:
    between = rows[(rows["scenario"] == BETWEEN) & (rows["measure"] == "unserved_share_saved")]
    if (between["high"] < 0).any():
        name = OLDEST
    elif saves:
        name = BY_LOSS
    else:
        return "These runs do not show that the plan saves water. Run more replications before you spend."
    bill = rows[(rows["scenario"] == name) & (rows["measure"] == "renewal_cost")].dropna(subset="of")
    pipes, cost = counted(len(bill), "pipe"), quantities.money(bill["value"].sum(), currency)
    return f"Renew {pipes} {name}, for {cost}: {listed(list(bill['of']), MOST_NAMED)}."


def _after_a_programme(result: Result) -> Iterator[str]:
    figures, choice = renewal.figures_of(result), renewal.featured(result)
    if not choice or not (pipes := figures.pipes(choice)):
        yield "No programme renews a pipe. Try a larger `--budget`."
    elif not figures.total(choice, f"{figures.leading}_saved").get("low", 0) > 0:
        yield "These runs show no clear gain from the programme. Run more replications before you spend."
    else:
        soonest = [name for name, year in pipes.items() if year == min(pipes.values())]
        yield (
            f"With {figures.money(choice.budget)} a year, renew {choice.scenario}. "
            f"Begin with {listed(soonest, MOST_NAMED)}."
        )


def _after_a_shutdown(result: Result) -> Iterator[str]:
    if record := result.attrs.get("shutdown"):
        if valves := [valve["name"] for valve in record["valves"]]:
            yield f"Close {counted(len(valves), 'valve')}: {listed(valves)}."
        if consumers := [each["name"] for each in record["consumers"]]:
            yield f"Warn those who lose water, at {listed(consumers, MOST_NAMED)}."
    elif result.attrs.get("segments"):
        yield (
            f"Plan first for the segment of {shutdown.by_segment(result).index[0]}. "
            f"{_command(result, 'shutdown', '--link ID')} lists its valves and consumers."
        )


def _after_a_check(result: Result) -> Iterator[str]:
    yield f"Read what was understood, below. If it is what you meant, go on with {_command(result, 'run')}."


def _after_sensitivity(result: Result) -> Iterator[str]:
    rows = pd.DataFrame(result).dropna(subset="value")
    rows = rows[rows["measure"] == "doubt_share"].sort_values("value", ascending=False, kind="stable")
    if (rows["low"] > 0).any():
        names = [rows["of"].iloc[0], *rivals(rows)][:MOST_NAMED]
        yield f"Get better records of {joined(names, 'or')}."


def _after_a_sweep(result: Result) -> Iterator[str]:
    if result.attrs["command"] == "run":
        yield "`simwds compare`, with the same `--vary`, tells which of these differences are real."
    else:
        yield "Find your own case in the tables, and read its figure there."


def _after_a_fit(result: Result) -> Iterator[str]:
    if result.attrs.get("piece"):
        yield "Write the fit with `--out fit.yaml`, and `include` that in your scenario."


BY_COMMAND: dict[str, Callable[[Result], Iterator[str]]] = {
    "run": _after_a_run,
    "solve": _after_formulas,
    "validate": _after_a_validation,
    "stress": _after_stress,
    "compare": _after_a_comparison,
    "rank": _after_a_ranking,
    "renew": _after_a_programme,
    "shutdown": _after_a_shutdown,
    "check": _after_a_check,
    "sensitivity": _after_sensitivity,
    "sweep": _after_a_sweep,
    "fit": _after_a_fit,
}
