"""The worked example, and the list of cuts."""

import math

from comparison import Comparison, Estimate
from page import Page, bundled

import simwds

from .paper import BOUNDS, CUTS, PATH_RELIABILITIES, PATHS, P, sets, with_p


def figures(page: Page, solved: simwds.Result) -> None:
    rounded, count = simwds.solve(with_p({"column": "p"})), page.count(2_000_000)
    run = Estimate.of(simwds.simulate(bundled("guzynin"), replications=count), "reliability", at=1)
    exact = solved.value_of("reliability", at=1)
    upper, lower, disjoint = (
        solved.value_of("reliability", at=1, method=m) for m in (*BOUNDS, "disjoint_paths")
    )
    page.findings["from the table"] = by_table = rounded.value_of("reliability", at=1)
    page.heading("The worked example")
    page.compare(
        [
            Comparison("minimal paths", f"{len(PATHS)}", solved.value_of("minimal_paths")),
            Comparison("minimal cuts", f"{len(CUTS)}", solved.value_of("minimal_cuts")),
            *(_path(rounded, *path) for path in zip(PATHS, PATH_RELIABILITIES, strict=True)),
            Comparison("reliability at one year", "0.9850", exact, run),
            Comparison("the same from the table's rounded p", "0.9850", by_table),
            Comparison(BOUNDS["path_bound"], "0.9996", upper),
            Comparison("its error, %", "1.48", 100 * (upper / exact - 1)),
            Comparison(BOUNDS["cut_bound"], None, lower),
            Comparison("lower bound, by paths that share no pipe", None, disjoint),
        ]
    )
    page.say(f"""The printed figures hold, and {count:,} simulated years agree. The upper bound looks close,
        but a planner cares for the chance of losing supply. That is {1 - exact:.2%}; the paths give
        {1 - upper:.3%}, which is {(1 - exact) / (1 - upper):.0f} times too low. The cuts, whose bound the
        paper does not work out for this example, give {1 - lower:.2%} and err on the safe side.""")


def _path(solved: simwds.Result, pipes: str, printed: str) -> Comparison:
    name = "{" + ", ".join(pipes.split()) + "}"
    value = solved.value_of("path_reliability", name, at=1)
    return Comparison(f"path {name}, from the table's p", printed, value)


def cuts(page: Page, solved: simwds.Result) -> None:
    paths, true = ({frozenset(each) for each in solved.attrs[key]} for key in ("paths", "cuts"))
    wrong, missing = [cut for cut in sets(CUTS) if cut not in true], true - set(sets(CUTS))
    page.findings |= {"paths agree": paths == set(sets(PATHS)), "missing cuts": sorted(map(_shown, missing))}
    exact, as_printed = page.findings["from the table"], _cut_bound(sets(CUTS))
    page.heading(f"{len(wrong)} of the {len(CUTS)} printed cuts are wrong")
    page.table(["printed", "fault"], [[f"**{_shown(cut)}**", _fault(cut, true, paths)] for cut in wrong])
    page.say(f"""The list lacks {", ".join(sorted(map(_shown, missing)))}. With the table's p, the lower bound
        is {as_printed:.6f} from the printed cuts and {_cut_bound(true):.6f} from the right ones. The exact
        value is {exact:.6f}, so the printed list looks much closer than the method is. It is no longer sure
        to give a bound, since it lacks some cuts. The minimal cuts are:""")
    sizes = sorted(set(map(len, true)))
    page.bullets(*(", ".join(sorted(_shown(cut) for cut in true if len(cut) == size)) for size in sizes))


def _fault(cut: frozenset[str], true: set[frozenset[str]], paths: set[frozenset[str]]) -> str:
    if within := sorted(_shown(other) for other in true if other < cut):
        return f"not minimal: it holds {within[0]}"
    return f"no cut: it leaves the path {min(_shown(path) for path in paths if not path & cut)}"


def _cut_bound(cuts: list[frozenset[str]] | set[frozenset[str]]) -> float:
    return math.prod(1 - math.prod(1 - P[int(pipe) - 1] for pipe in cut) for cut in cuts)


def _shown(pipes: frozenset[str]) -> str:
    return "{" + ",".join(sorted(pipes, key=int)) + "}"
