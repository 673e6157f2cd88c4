"""Where the loop meets a plant's stages, inspections and spares. With None for the plant, it does nothing."""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.times import draw_time
from simwds.engine.jit.compiling import at, called
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.capacities import carry
from simwds.engine.kernel.event_queue import cancel, log
from simwds.engine.kernel.pausing import plan_stop, set_load
from simwds.engine.kernel.spares import first_stock_leaf, receive_orders
from simwds.engine.kernel.standby import reveal
from simwds.engine.kernel.state.gates import reset_gates
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.upkeep import NOBODY, Upkeep


@if_present
def reset_upkeep(plant: Plant, run: Run) -> None:
    upkeep = plant.upkeep
    if run.shares_work:
        reset_gates(upkeep.known, run.now)
    upkeep.review.returning = NOBODY
    for index in run.pausable:
        own = upkeep.parts[at(index)]
        own.load, own.loaded_at, own.age = 1.0, 0.0, run.parts[at(index)].first_age
        own.stage = own.stages_drawn = own.starts_drawn = 0
        own.is_hidden = False
    for stock in upkeep.stocks:
        stock.on_shelf, stock.tallied = stock.first_on_shelf, 0.0
        stock.on_order = stock.ordered = stock.queued = 0


@if_present
def take_upkeep(plant: Plant, run: Run, rank: int, entity: int) -> bool:
    """Returns whether the event was an inspection or the arrival of a spare."""
    if rank == events.INSPECTION:
        reveal(plant.upkeep, run, entity, rank)
    elif rank == events.SPARE_ARRIVES:
        receive_orders(plant.upkeep, run, entity - first_stock_leaf(run))
    return rank in (events.INSPECTION, events.SPARE_ARRIVES)


@if_present
def ends_a_stage(plant: Plant, run: Run, index: int) -> bool:
    """What has fallen due as the part's failure is only the end of a stage, if it has another."""
    kind = plant.upkeep.kinds[run.parts[at(index)].kind]
    has_another = kind.first_stage + plant.upkeep.parts[at(index)].stage < kind.end_stage
    if has_another:
        _degrade(plant.upkeep, run, index)
    return has_another


@called
def _degrade(upkeep: Upkeep, run: Run, index: int) -> None:
    out_of_line()
    part, own, now = run.parts[at(index)], upkeep.parts[at(index)], run.now
    now.events += 1
    log(run, now.phase, events.STAGE_ENDS, index)
    law = upkeep.stages[upkeep.kinds[part.kind].first_stage + own.stage]
    part.age = part.fail_age
    part.fail_age += draw_time(run.pieces, law, now.origin + part.key, streams.STAGE, own.stages_drawn)
    own.stage += 1
    own.stages_drawn += 1
    carry(run.plant, index, own.stage)
    plan_stop(part, run.kinds[part.kind])
    cancel(run, index)
    load, own.load = own.load, 0.0
    set_load(upkeep, run, index, load)
