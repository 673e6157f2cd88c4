"""Invented networks, and a way to put one history through the replays and through an unbroken EPANET run."""

from typing import NamedTuple

import numpy as np

import simwds
from simwds.hydraulics.extended.replays import Replays
from simwds.topology.losses import UNSOLVED_TIME, VOLUME, Change, Outage
from simwds.topology.supply import supply_graph
from validation.papers import reference

HOUR = 3600
DAILY = "[PATTERNS]\nday .4 .4 .4 .4 .5 .8 1.4 1.8 1.6 1.2 1 1 1.1 1.1 1 1 1.1 1.4 1.7 1.5 1.1 .9 .7 .5\n"

# A town of 36 m³/h below a tower. Each network adds its own way from `inlet` to `a`.
TOWN = """
[JUNCTIONS]
inlet 0 0
a 0 0
b 0 0
town 0 7 {pattern}
farm 5 3 {pattern}
[RESERVOIRS]
works {works}
[TANKS]
{tower}
[PIPES]
intake works inlet 500 300 120
main a b 1000 300 120
{riser}
street b town 400 200 120
lane town farm 400 150 120
"""


def town(more, works=70, tower="tower 40 3 0.5 3 12 0", riser="riser b tower 50 300 120", pattern="day"):
    return TOWN.format(works=works, tower=tower, riser=riser, pattern=pattern) + DAILY + more


def metered(flow, more="", **keys):
    """The works give at most that many L/s."""
    return town(f"[VALVES]\nmeter inlet a 300 FCV {flow} 0\n{more}", **keys)


def pumped(more, pump="HEAD lift", **keys):
    return town(f"[PUMPS]\npump inlet a {pump}\n[CURVES]\nlift 20 35\n{more}", **{"works": 10, **keys})


def at_random(links, until, every, lasts, seed=1):
    """Outages that begin on the hour. The times are means, in hours."""
    random = np.random.default_rng(seed)
    starts = np.unique(random.integers(1, until, round(until / every))).tolist()
    return [([str(random.choice(links))], at, at + round(random.gamma(2, lasts / 2), 2)) for at in starts]


class Lost(NamedTuple):
    volume: float  # m³
    hours_out: float  # of all consumers together
    unsolved_hours: float


class Trial:
    """An outage is some links, each of which shuts its segment, and two times in hours."""

    def __init__(self, folder, text, **keys):
        self.file = folder / "network.inp"
        self.file.write_text(text if "[OPTIONS]" in text else text + "\n[OPTIONS]\nUnits LPS\n")
        network = {"file": str(self.file), "service": "extended", "required_pressure": "20 m", **keys}
        network["failures"] = [{"life": {"law": "exponential", "mean": "1 year"}, "repair": "1 h"}]
        scenario = simwds.load({"format": 1, "network": network, "simulation": {"horizon": "1 year"}})
        self.graph = supply_graph(scenario.layout)

    def _segments(self, links):
        sections = self.graph.layout.sections
        elements = [len(sections.nodes) + sections.names.index(link) for link in links]
        return frozenset(self.graph.segment_of_element[elements].tolist())

    def _links_closed(self, links):
        closure = self.graph.closure(self._segments(links))
        return np.array(self.graph.layout.pipework.links)[closure.links].tolist()

    def replays(self, until, factors=()):
        return Replays(self.graph, [1.0, *(factor for _, factor in factors)], until * HOUR, True)

    def replayed(self, outages, until, factors=(), replays=None):
        changes = [Change(0.0, 1.0), *(Change(at * HOUR, factor) for at, factor in factors)]
        days = (replays or self.replays(until, factors)).days(changes, lambda: None)
        own = [Outage(a * HOUR, min(b, until) * HOUR, self._segments(links)) for links, a, b in outages]
        lost = np.zeros(3)
        for begins, ends, loss, _ in days.episodes(own):
            length = min(ends, until * HOUR) - begins
            volume, unsolved = (
                np.interp(length, loss.times, loss.totals[n]) for n in (VOLUME, UNSOLVED_TIME)
            )
            out = loss.out["sign"] @ np.maximum(np.minimum(loss.out["ends"], length) - loss.out["begins"], 0)
            lost += volume, out / HOUR, unsolved / HOUR
        return Lost(*lost.tolist())

    def unbroken(self, outages, until, factors=(), **options):
        outages = [(self._links_closed(links), *times) for links, *times in outages]
        timers = self.graph.layout.network.timers
        loss = reference.net_loss(self.file, outages, until, factors=factors, timers=timers, **options)
        return Lost(float(loss.volume), sum(loss.hours_out.values()), loss.unsolved_hours)
