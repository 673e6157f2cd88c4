"""Stocks of spares. Each has one leaf in the event queue, for the first of its orders to arrive."""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.times import draw_time
from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.event_queue import cancel, log, schedule
from simwds.engine.kernel.parts import call_crew
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.upkeep import NOBODY, Upkeep
from simwds.engine.kernel.tallying import tally_spare_wait
from simwds.model.description import Array


@if_present
def queues_for_spare(plant: Plant, run: Run, index: int) -> bool:
    """The part's wait has ended. It takes a spare if it needs one, or else must queue for it."""
    spare = plant.upkeep.kinds[run.parts[at(index)].kind].spare
    return spare != NOBODY and _need(plant.upkeep, run, spare, index)


@called
def _need(upkeep: Upkeep, run: Run, spare: int, index: int) -> bool:
    out_of_line()
    stock, now = upkeep.stocks[spare], run.now
    lead_time = draw_time(
        run.pieces, stock.lead_time, now.origin + stock.key, streams.LEAD_TIME, stock.ordered
    )
    stock.ordered += 1
    _add_order(upkeep.orders, stock, now.time + lead_time)
    _expect_order(upkeep, run, spare)
    if stock.on_shelf:
        stock.on_shelf -= 1
        _take(run, spare)
        return False
    tally_spare_wait(run, stock, spare)
    if stock.queued:
        upkeep.parts[stock.tail].behind = index
    else:
        stock.head = index
    stock.tail = index
    stock.queued += 1
    cancel(run, index)
    return True


@called
def receive_orders(upkeep: Upkeep, run: Run, spare: int) -> None:
    out_of_line()
    stock = upkeep.stocks[spare]
    tally_spare_wait(run, stock, spare)
    while stock.on_order and upkeep.orders[stock.first_order] <= run.now.time:
        _remove_first_order(upkeep.orders, stock)
        log(run, run.now.phase, events.SPARE_ARRIVES, spare)
        if stock.queued:
            index = stock.head
            stock.head = upkeep.parts[index].behind
            stock.queued -= 1
            _take(run, spare)
            call_crew(run, index)
        else:
            stock.on_shelf += 1
    _expect_order(upkeep, run, spare)


@inlined
def first_stock_leaf(run: Run) -> int:
    return run.shock_leaf + len(run.shocks)


@inlined
def _take(run: Run, spare: int) -> None:
    log(run, run.now.phase, events.SPARE_TAKEN, spare)
    run.row[run.columns.spares_taken + spare] += 1


@inlined
def _expect_order(upkeep: Upkeep, run: Run, spare: int) -> None:
    stock, leaf = upkeep.stocks[spare], first_stock_leaf(run) + spare
    if stock.on_order:
        schedule(run, leaf, upkeep.orders[stock.first_order], events.SPARE_ARRIVES)
    else:
        cancel(run, leaf)


@inlined
def _add_order(orders: Array, stock: Record, arrival: float) -> None:
    first, place = stock.first_order, stock.on_order
    stock.on_order += 1
    while place and orders[first + (place - 1) // 2] > arrival:
        orders[first + place] = orders[first + (place - 1) // 2]
        place = (place - 1) // 2
    orders[first + place] = arrival


@inlined
def _remove_first_order(orders: Array, stock: Record) -> None:
    stock.on_order -= 1
    first, place, last = stock.first_order, 0, orders[stock.first_order + stock.on_order]
    while 2 * place + 1 < stock.on_order:
        child = 2 * place + 1
        child += orders[first + child + 1] < orders[first + child]
        if last <= orders[first + child]:
            break
        orders[first + place], place = orders[first + child], child
    orders[first + place] = last
