"""A network's components by the loss that each is to blame for, all from one run."""

import math

import pandas as pd

from simwds.model.errors import listed
from simwds.model.scenario import Scenario
from simwds.studies.rank import valves
from simwds.studies.rank.runs import Ranking, Runs

SERVICE = ("minutes_lost", "customer_interruptions", "unserved_share")
LEFT_OUT = (
    "loss_avoided takes one pipe's failures out of each history and leaves the rest as it was. "
    "So it leaves out shorter queues for crews, and water that a tank would have kept."
)


def ranking(scenario: Scenario, runs: Runs) -> Ranking:
    rows, notes = runs.blaming(scenario)
    service, avoided = headline(rows, SERVICE), rows[rows["measure"] == "loss_avoided"]
    total = float(service["value"][service["measure"] == "unserved_share"].iloc[0])
    ordered = avoided.sort_values("value", ascending=False, kind="stable")
    pipes = Ranking(pd.concat([service, ordered]), _findings(ordered, total), [*notes, LEFT_OUT])
    return pipes.then(valves.ranking(scenario, avoided, total))


def headline(rows: pd.DataFrame, measures: tuple[str, ...]) -> pd.DataFrame:
    """The means of those measures over the whole network and window, in that order."""
    whole = rows[rows[["of", "at", "quantile", "longer_than"]].isna().all(axis=1)]
    return pd.concat([whole[whole["measure"] == measure] for measure in measures])


def _findings(ordered: pd.DataFrame, total: float) -> list[str]:
    top = ordered.iloc[0]
    if not (total > 0 and top["value"] > 0):
        return ["No loss was seen that one pipe is to blame for. Lengthen the horizon, or run more."]
    said = f"{top['of']} matters most: {top['value'] / total:.1%} of the water lost goes if it never fails."
    if rivals := list(ordered["of"][(ordered["value"] + 2 * ordered["stderr"]) >= top["low"]][1:]):
        said += f" It cannot be told apart from {listed(rivals)}."
    if (tenth := math.ceil(len(ordered) / 10)) == 1:
        return [said]
    share = ordered["value"].head(tenth).sum() / ordered["value"].clip(lower=0).sum()
    return [said, f"The worst {tenth:,} of {len(ordered):,} bear {share:.0%} of the blame."]
