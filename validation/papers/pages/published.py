"""Answers that others have published for plants and fault trees, beside those of `solve` and `run`."""

import json
import math
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from comparison import Comparison, Estimate
from page import SHARED, MissingData, Page

import simwds

IEEE_YEAR = 8736  # hours
TREES = ("chinese", "baobab1", "elf9601", "edf9206", "edf9203")
CASES = ["ieee-rts", *(f"aralia-{name}" for name in TREES), "three-pipes", "warm-spare", "hipps"]


class Figure(NamedTuple):
    what: str
    published: str  # text, to keep the source's digits
    solved: float | None
    simulated: Estimate | None = None

    @property
    def value(self) -> float:
        top, _, bottom = self.published.partition("/")
        return float(top) / float(bottom or 1)

    @property
    def rounding(self) -> float:
        """Half a unit of the last published digit. A fraction is exact."""
        if "/" in self.published:
            return 1e-9 * self.value
        return 0.5 * 10.0 ** int(Decimal(self.published).as_tuple().exponent)

    @property
    def is_solved_alike(self) -> bool:
        return self.solved is not None and abs(self.solved - self.value) <= self.rounding

    @property
    def errors_off(self) -> float | None:
        """How far the run is from the published value, in its standard errors."""
        if not (self.simulated and self.simulated.value):
            return None
        return abs(self.simulated.value - self.value) / self.simulated.stderr

    def cells(self) -> list[str]:
        solved = "no formula" if self.solved is None else f"{self.solved:.7g}"
        return [self.what, self.published, solved, str(self.simulated or "")]


def write(page: Page) -> None:
    paths = {name: _path(name) for name in CASES}
    page.heading("Published answers for plants and fault trees", level=1)
    opening = len(page.blocks)
    figures = [
        *_ieee(page, paths["ieee-rts"]),
        *_trees(page, paths),
        *_pipes(page, paths["three-pipes"]),
        *_warm_spare(page, paths["warm-spare"]),
        *_protection(page, paths["hipps"]),
    ]
    solved = [figure for figure in figures if figure.solved is not None]
    alike = sum(figure.is_solved_alike for figure in solved)
    errors = [figure.errors_off for figure in figures if figure.errors_off is not None]
    page.findings |= {"solved": len(solved), "alike": alike, "errors": errors}
    page.say(f"""Here are {len(figures)} figures from papers and other tools, one of which we worked out from
        theirs. `solve` gives {len(solved)} of them, and {alike} of those agree to the last published digit.
        `run` estimates {len(errors)}, and the furthest is {max(errors):.1f} standard errors from the
        published value. The models are others' work and are not in this repository, so this page holds only
        the answers.""")
    page.blocks.insert(opening, page.blocks.pop())


def _path(name: str) -> Path:
    for folder in ("cases", "wanted"):
        if (path := SHARED / folder / "published" / f"{name}.yaml").is_file():
            return path
    raise MissingData(f"it needs {name}.yaml in cases/published or wanted/published in {SHARED}")


def _answers(path: Path, measure: str) -> dict[str, float]:
    """The published values of a measure, which lie beside the model, by what they are `of`."""
    lines = path.with_suffix(".jsonl").read_text(encoding="utf-8").splitlines()
    return {row.get("of", ""): row["value"] for row in map(json.loads, lines) if row["measure"] == measure}


def _run(page: Page, path: Path, replications: int, **changes: Any) -> simwds.Result:
    return simwds.simulate(simwds.load(path, changes), replications=page.count(replications))


def _table(page: Page, figures: list[Figure]) -> list[Figure]:
    page.table(["figure", "published", "`solve`", "`run`"], [figure.cells() for figure in figures])
    page.comparisons += [
        Comparison(each.what, each.published, each.value, each.simulated) for each in figures
    ]
    return figures


def _ieee(page: Page, path: Path) -> list[Figure]:
    scenario = simwds.load(path)
    solved, run = simwds.solve(scenario), _run(page, path, 20_000)
    start, end = run.attrs["window"]
    years = (end - start) / IEEE_YEAR
    wanted = math.fsum(scenario.demand.values)  # Each lasts an hour.
    page.heading("The IEEE Reliability Test System")
    page.say(f"""{len(scenario.components)} generators meet a load that is given for each of a year's
        {len(scenario.demand.values):,} hours, as pumps would meet a demand. The data are by the IEEE
        Reliability Test System Task Force (IEEE Trans. PAS-98(6), 1979), read from Simon Tindemans's
        github.com/simontindemans/gen_adequacy (MPL 2.0). The answers are by Allan, Billinton and Abdel-Gawad
        (IEEE Trans. Power Systems 1(4), 1986), as others quote them. The run is of
        {run.attrs["replications"]:,} replications of {years:g} such years, after a warm-up.""")
    hours = Figure(
        "hours short of the load in a year",
        "9.394",
        IEEE_YEAR * solved.value_of("limit_unavailability"),
        Estimate.of(run, "down_time").times(1 / years),
    )
    energy = Figure(
        "MWh unserved in a year",
        "1176",
        wanted * solved.value_of("limit_unserved_share"),
        Estimate.of(run, "unserved_volume").times(1 / years),
    )
    return _table(page, [hours, energy])


def _trees(page: Page, paths: dict[str, Path]) -> list[Figure]:
    figures = []
    for name in TREES:
        scenario = simwds.load(path := paths[f"aralia-{name}"])
        solved = simwds.solve(scenario)
        run = _run(page, path, 1_000_000, **{"simulation.horizon": "1 h"})
        surviving = Estimate.of(run, "reliability", at=1)
        what = f"{name}, of {len(scenario.components)} events: chance of the top event"
        chance = solved.value_of("unreliability", at=1)
        (published,) = _answers(path, "unreliability").values()  # to six digits
        figures.append(Figure(what, f"{published:.5E}", chance, _complement(surviving)))
        for cuts in _answers(path, "minimal_cuts").values():
            figures.append(Figure(f"{name}: minimal cuts", f"{cuts:g}", solved.value_of("minimal_cuts")))
    page.heading("Fault trees of the Aralia set")
    page.say(f"""The set is by Rauzy, Châtelet, Dutuit and Bérenguer (2003). The trees and their answers are
        from the OpenPRA project's copy, by Aras, Earthperson and others
        (github.com/openpra-org/aralia-fault-tree-dataset, doi:10.5281/zenodo.20160659, CC BY-SA 4.0). There
        every basic event has the probability 0.01, which here is a component's chance of failing within an
        hour. An OR of failures is a `series`, and an AND a `parallel`. Each run is of
        {run.attrs["replications"]:,} plain replications, which cannot see a chance far below one in that
        many.""")
    return _table(page, figures)


def _complement(chance: Estimate) -> Estimate:
    return Estimate(1 - chance.value, chance.stderr if chance.value < 1 else 0.0)


def _pipes(page: Page, path: Path) -> list[Figure]:
    solved = simwds.solve(simwds.load(path))
    chances = _answers(path, "capacity_probability")
    figures = [
        Figure(f"chance of the capacity {of}", f"{chance:g}", solved.value_of("capacity_probability", of))
        for of, chance in chances.items()
    ]
    mean = sum(float(of) * chance for of, chance in chances.items())
    solved_mean = solved.value_of("limit_mean_capacity")
    simulated = Estimate.of(_run(page, path, 20_000), "mean_capacity")
    figures.append(Figure("mean capacity, from those chances", f"{mean:g}", solved_mean, simulated))
    page.heading("Three pipes with several capacities")
    page.say("""Two pipes lie side by side, and then a third has two `stages`. It is the flow system of
        Lisnianski, Frenkel and Ding, *Multi-state System Reliability Analysis and Optimization for Engineers
        and Industrial Managers* (Springer, 2010), page 11. The figures were read from the tests of Tom Van
        Acker's github.com/timmyfaraday/MultiStateSystems.jl (BSD 3-Clause). The source gives each pipe's
        chances, and the mean times here are chosen to give those.""")
    return _table(page, figures)


def _warm_spare(page: Page, path: Path) -> list[Figure]:
    solved = simwds.solve(simwds.load(path)).value_of("mean_lifetime")
    simulated = Estimate.of(_run(page, path, 400_000), "mean_lifetime")
    page.heading("Three units that share a warm spare")
    page.say("""Three units must run, and the fourth ages more slowly on standby. It is the dynamic fault tree
        spare3 in the tests of the Storm model checker (RWTH Aachen; github.com/moves-rwth/storm, GPL 3).""")
    return _table(page, [Figure("mean time to failure, in h", "14/11", solved, simulated)])


def _protection(page: Page, path: Path) -> list[Figure]:
    down = _complement(Estimate.of(_run(page, path, 2_500_000), "point_availability", at=8760))
    page.heading("A pressure protection system under periodic tests")
    page.say("""Its failures stay hidden until tests, which come at three intervals. It is an example of
        Rauzy's XFTA, read from input/HIPPS and the tests of Olzhas Rakhimov's SCRAM
        (github.com/rakhimov/scram, GPL 3). `solve` has no formula for an `inspection`.""")
    return _table(page, [Figure("chance that it is down at 8,760 h", "0.0016209", None, down)])
