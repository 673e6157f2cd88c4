"""The indices of a system that is either satisfactory or part-faulty.

They are those of Table 1 in Kwietniewski, "Reliability Modelling of Water Distribution System (WDS) for
Operation and Maintenance Needs". His two mean times are the mean sojourns.
"""

from collections.abc import Iterator, Sequence

from simwds.engine.estimation.intervals import Estimate, proportion
from simwds.fitting.laws.writing import row
from simwds.fitting.states.history import History
from simwds.fitting.states.process import mean_of
from simwds.model import units
from simwds.model.errors import under
from simwds.result import Row


def indices(history: History, availability: Estimate, at: Sequence[str | float]) -> Iterator[Row]:
    faulty, satisfactory = history.sojourn[:-1:2], history.sojourn[1::2]
    yield row("outages", None, len(satisfactory) + 1)
    yield row("availability", None, availability)
    yield row("outage_rate", None, mean_of(faulty + satisfactory).inverse(), f"1/{history.unit}")
    usual = [float(f"{factor * satisfactory.mean():.1g}") for factor in (0.5, 1, 2)]
    for time in sorted({_time(each, history.unit) for each in at} or set(usual)):
        lasted = proportion((satisfactory >= time * (1 - 1e-12)).mean(), len(satisfactory))
        yield row("reliability", None, lasted, at=time)
        yield row("unreliability", None, lasted.complement(), at=time)


def _time(given: str | float, unit: str) -> float:
    with under("--at"):
        amount, own = units.quantity(given, "24h")
        return float(amount * units.seconds_in(own or unit) / units.SECONDS[unit])
