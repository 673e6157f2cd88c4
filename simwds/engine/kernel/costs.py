"""The price of outages, and the present value of all that is spent. With None, none of it is compiled."""

import math

from simwds.engine.jit.compiling import at, inlined
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.appraisal import Appraisal
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.planning.appraisal import discounted_time
from simwds.engine.planning.shortfalls import WHOLE

compiled_discounted_time = inlined(discounted_time)


@if_present
def reset_costs(appraisal: Appraisal) -> None:
    appraisal.now.paid = 0
    appraisal.now.rate = appraisal.now.tallied = 0.0


@if_present
def discount(appraisal: Appraisal, run: Run, cost: float) -> None:
    """Adds the present value of a repair or an overhaul that begins now."""
    if appraisal.present_cost:
        run.row[at(appraisal.present_cost)] += cost * math.exp(-appraisal.decay * run.now.time)


@if_present
def price_outage(appraisal: Appraisal, run: Run) -> None:
    """Call it after each event. What an outage costs in a second holds until the next."""
    if not appraisal.outage_cost:
        return
    rate = 0.0 if run.now.up else appraisal.per_down_time
    rate += _rate_in_network(run.network, appraisal) + _rate_in_plant(run.plant, appraisal)
    if rate != appraisal.now.rate:
        _tally_outage(appraisal, run)
        appraisal.now.rate = rate


@inlined
def _rate_in_network(network: Network | None, appraisal: Appraisal) -> float:
    if network is None:
        return 0.0
    totals = network.totals
    return (
        appraisal.per_customer_time * (totals.customers_out / WHOLE)
        + appraisal.per_unserved * totals.loss_rate
    )


@inlined
def _rate_in_plant(plant: Plant | None, appraisal: Appraisal) -> float:
    if plant is None:
        return 0.0
    return appraisal.per_unserved * plant.delivery.now.unserved


@inlined
def _tally_outage(appraisal: Appraisal, run: Run) -> None:
    own, time = appraisal.now, run.now.time
    if own.rate:
        discounted = compiled_discounted_time(appraisal.decay, own.tallied, time)
        run.row[at(appraisal.outage_cost)] += own.rate * (time - own.tallied)
        run.row[at(appraisal.present_cost)] += own.rate * discounted
    own.tallied = time


@if_present
def settle_costs(appraisal: Appraisal, run: Run) -> None:
    """A renewal at this very time is left for the period that it opens."""
    if not appraisal.present_cost:
        return
    _tally_outage(appraisal, run)
    own, renewals = appraisal.now, appraisal.renewals
    while own.paid < len(renewals) and renewals[own.paid].time < run.now.time:
        run.row[at(appraisal.present_cost)] += renewals[own.paid].present_cost
        own.paid += 1
