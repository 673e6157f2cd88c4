"""The turn of a month or a year."""

from simwds.engine.compiling import called, float_of
from simwds.engine.draws import draw_time
from simwds.engine.hints import out_of_line
from simwds.engine.kernel.agenda import schedule
from simwds.engine.kernel.clocks import set_paces
from simwds.engine.kernel.state import Run
from simwds.engine.phases import CALENDAR_TURNS
from simwds.model.units import YEAR


@called
def turn_calendar(run: Run) -> None:
    out_of_line()
    now, calendar = run.now, run.calendar
    year, turn = divmod(now.turns, len(calendar.turns))
    hardness = draw_time(run.pieces, calendar.year_factor[0], now.origin + calendar.key, 0, year)
    for index in range(1, len(run.clocks)):
        season = calendar.seasons[calendar.turns[turn].month, index]
        run.clocks[index].factor = season * hardness if calendar.weathered[index] else season
    set_paces(run, float_of(now.change.time))
    now.turns, now.ticks = now.turns + 1, now.ticks + 1
    year, turn = divmod(now.turns, len(calendar.turns))
    schedule(run, run.calendar_leaf, float(year) * YEAR + calendar.turns[turn].since_new_year, CALENDAR_TURNS)
