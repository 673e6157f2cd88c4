"""Which pipes to renew with a budget, and what that plan gains over others."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.model.drawn import at_draw, changed, draws_of
from simwds.model.errors import counted, joined, under
from simwds.model.fleet import Fleet
from simwds.model.scenario import Scenario
from simwds.result import whole_system
from simwds.studies.paired import wording
from simwds.studies.paired.differences import SectionedRun, differences, negated
from simwds.studies.rank.formula_draws import over_the_doubt
from simwds.studies.rank.losses import SERVICE
from simwds.studies.rank.ranking import BY_LOSS, Ranking
from simwds.studies.running.study import Study

NOTHING = "do nothing"
OLDEST = "oldest first"
BETWEEN = f"{BY_LOSS} over {OLDEST}"
MEASURES = (*SERVICE, "failures", "cost", "outage_cost")
WATER = "unserved_share"


@dataclass(frozen=True, eq=False)
class Candidates:
    """The pipes that can be renewed, in the order of the fleet."""

    scenario: Scenario
    pipes: Array  # indexes in the fleet
    renewed: Fleet
    cost: Array
    laid: Array  # NaT where it is not known

    @classmethod
    def of(cls, scenario: Scenario) -> "Candidates":
        layout = scenario.layout
        assert layout is not None
        renewable = layout.renewable
        pipes = renewable.pipes
        with under("network"):
            renewed = renewable.as_new(pipes, scenario.types)
            cost = renewable.costs(pipes)
            laid = layout.pipework.attributes.get("laid")
            dates = (
                laid.dates()[renewable.links(pipes)]
                if laid
                else np.full(len(pipes), np.datetime64("NaT", "s"))
            )
        return cls(scenario, pipes, renewed, cost, dates)

    def within(self, budget: float, order: Array) -> Array:
        """Pipes in that order, passing over each that the money left does not cover."""
        chosen = []
        left = budget * (1 + 1e-12)
        for pipe in order:
            if self.cost[pipe] <= left:
                chosen.append(pipe)
                left -= self.cost[pipe]
        return np.array(chosen, np.int64)

    def renewing(self, chosen: Array) -> Scenario:
        return changed(self.scenario, partial(_renewing, self.pipes[chosen]))

    @cached_property
    def cost_by_draw(self) -> Array | None:
        """[pipe, draw], if the doubt touches the costs."""
        if not self.scenario.drawing:
            return None
        draws = draws_of(self.scenario)
        layouts = (at_draw(self.scenario, draws, draw).layout for draw in range(draws.count))
        costs = np.transpose([layout.renewable.costs(self.pipes) for layout in layouts if layout])
        return None if (costs == self.cost[:, None]).all() else costs


def _renewing(own: Array, scenario: Scenario) -> Scenario:
    """The pipes have the indexes `own` in the fleet."""
    assert scenario.layout is not None
    old = scenario.fleet
    with under("network"):
        new = scenario.layout.renewable.as_new(own, scenario.types)
    kind = old.kind.copy()
    elements = old.elements.copy()
    age = old.age.copy()
    kind[own] = len(old.kinds) + new.kind
    elements[own] = new.elements
    age[own] = 0
    used, kind = np.unique(kind, return_inverse=True)
    kinds = [*old.kinds, *new.kinds]
    return scenario.with_fleet(Fleet(old.names, [kinds[k] for k in used], kind, elements, age))


def ranking(candidates: Candidates, budget: float, rows: pd.DataFrame, study: Study) -> Ranking:
    avoided = rows[rows["measure"] == "loss_avoided"].set_index("of")["value"]
    plans = _plans(candidates, budget, avoided[candidates.renewed.names].to_numpy())
    notes = (
        [] if OLDEST in plans else ["No pipe has a date `laid`, so there is no plan for the oldest first."]
    )
    if not len(plans[BY_LOSS]):
        said = f"{_money(budget, candidates.scenario)} renews no pipe that is seen to lose water."
        return Ranking(pd.DataFrame(), [said], [])
    # Another seed, so that pipes which were picked for their bad luck do not keep it.
    seed = candidates.scenario.simulation.seed ^ 1
    notes.append(f"The plans are simulated with seed {seed}, apart from the run that chose the pipes.")
    if candidates.cost_by_draw is not None:
        notes.append("The pipes are chosen at the central cost of renewal, so a plan may overrun the budget.")
    study.expected_runs = study.finished_runs + 1 + len(plans)
    bills = [_bill(candidates, chosen).assign(scenario=name) for name, chosen in plans.items()]
    with study.until_stopped():
        done = {
            name: study.in_sections(
                candidates.renewing(chosen).simulating(seed=seed), f"renewing {chosen.tolist()}"
            )
            for name, chosen in {NOTHING: np.zeros(0, np.int64), **plans}.items()
        }
    if study.is_partial:
        return Ranking(pd.concat(bills), [], ["Partial: stopped before the plans were simulated."])
    levels = [whole_system(run.rows, *MEASURES).assign(scenario=name) for name, run in done.items()]
    changes = {name: _changes(done[NOTHING], done[name], not len(plans[name])) for name in plans}
    if OLDEST in plans:
        changes[BETWEEN] = _changes(done[OLDEST], done[BY_LOSS], set(plans[OLDEST]) == set(plans[BY_LOSS]))
    savings = [
        negated(each).assign(measure=each["measure"] + "_saved", scenario=name)
        for name, each in changes.items()
    ]
    notes += wording.attributed({name: run.cautions for name, run in done.items()})
    return Ranking(pd.concat([*levels, *savings, *bills]), _findings(candidates, plans, changes), notes)


def by_loss(candidates: Candidates, budget: float, avoided: Array) -> Array:
    """The pipes of the plan by loss avoided. They and `avoided` go by the indexes of the fleet."""
    return candidates.pipes[_plans(candidates, budget, avoided[candidates.pipes])[BY_LOSS]]


@np.errstate(divide="ignore", invalid="ignore")
def _plans(candidates: Candidates, budget: float, avoided: Array) -> dict[str, Array]:
    order = np.argsort(-avoided / candidates.cost, kind="stable")
    plans = {BY_LOSS: candidates.within(budget, order[avoided[order] > 0])}
    if len(dated := np.flatnonzero(~np.isnat(candidates.laid))):
        plans[OLDEST] = candidates.within(budget, dated[np.argsort(candidates.laid[dated], kind="stable")])
    return plans


def _bill(candidates: Candidates, chosen: Array) -> pd.DataFrame:
    names = [candidates.renewed.names[pipe] for pipe in chosen]
    cost = candidates.cost[chosen]
    bill = pd.DataFrame({"measure": "renewal_cost", "of": [None, *names], "value": [cost.sum(), *cost]})
    if candidates.cost_by_draw is None:
        return bill
    costs = candidates.cost_by_draw[chosen]
    return bill.assign(**over_the_doubt(np.vstack([costs.sum(axis=0), costs]), draws_of(candidates.scenario)))


def _changes(before: SectionedRun, after: SectionedRun, identical: bool) -> pd.DataFrame:
    changes = whole_system(differences(before, after, identical), *MEASURES)
    return changes.set_index("measure", drop=False)


def _findings(candidates: Candidates, plans: dict[str, Array], changes: dict[str, pd.DataFrame]) -> list[str]:
    findings = [
        f"Renewing {counted(len(chosen), 'pipe')} {name}, "
        f"for {_money(candidates.cost[chosen].sum(), candidates.scenario)}, "
        f"{_effect(changes[name].loc[WATER])}{_under_doubt(changes[name].loc[WATER])}."
        for name, chosen in plans.items()
    ]
    if OLDEST not in plans:
        return findings
    if set(plans[OLDEST]) == set(plans[BY_LOSS]):
        return [*findings, "The two plans renew the same pipes."]
    return [*findings, _better_plan(changes[BETWEEN])]


def _money(amount: float, scenario: Scenario) -> str:
    currency = scenario.costs and scenario.costs.currency
    return f"{amount:,.0f} {currency}" if currency else f"{amount:,.0f}"


def _effect(change: pd.Series) -> str:
    if change["is_open"]:
        return "changes the water lost by an amount that these runs cannot tell"
    if change["high"] < 0:
        share = wording.percent(-change["relative"], -change["relative_high"], -change["relative_low"])
        return f"cuts the water lost by {share}"
    if change["low"] > 0:
        return f"raises the water lost: it {wording.shift(change)}"
    return "makes no clear change to the water lost"


def _under_doubt(change: pd.Series) -> str:
    if "chance_lower" not in change:
        return ""
    if math.isnan(chance := change["chance_lower"]):
        return ", on average over the doubt"
    return f", on average over the doubt. The chance that it really saves water is {wording.chance(chance)}"


def _better_plan(changes: pd.DataFrame) -> str:
    """`changes` are from the oldest first to the plan by loss avoided."""
    told = changes[~changes["is_open"]]
    wins = {BY_LOSS: list(told.index[told["high"] < 0]), OLDEST: list(told.index[told["low"] > 0])}
    if "chance_lower" in changes:
        return _likelier_plan(changes, wins)
    winner = next((name for name, measures in wins.items() if WATER in measures), None)
    if winner:
        said = [f"For the water lost, renewing {winner} is the better plan."]
    elif WATER in told.index:
        said = ["For the water lost, the difference between the two plans is too small to call."]
    else:
        said = ["These runs cannot tell which plan loses less water."]
    said += [
        f"Renewing {name} does better on {joined(measures)}."
        for name, measures in wins.items()
        if measures and name != winner
    ]
    return " ".join(said)


def _likelier_plan(changes: pd.DataFrame, wins: dict[str, list[str]]) -> str:
    """`wins` are the measures on whose mean each plan does better."""
    if math.isnan(chance := changes.loc[WATER, "chance_lower"]):
        said = ["These runs cannot tell the chance that either plan really loses less water."]
    else:
        less = f"renewing {BY_LOSS} really loses less water than renewing {OLDEST}"
        said = [f"The chance that {less} is {wording.chance(chance)}."]
    said += [
        f"On average over the doubt, renewing {name} does better on {joined(measures)}."
        for name, measures in wins.items()
        if measures
    ]
    return " ".join(said)
