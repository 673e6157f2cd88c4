"""The switching system's lifetime against the mixture formula, by the sojourns' length and shape."""

from typing import Any

import drawing
import numpy as np
from comparison import Comparison, Estimate
from page import Page

import simwds

from . import paper
from .paper import switching

TIMES = list(np.linspace(0.25, 16, 64))
SCALES = [10 ** (step / 4) for step in range(-8, 17)]
SIMULATED_SCALES = [0.1, 1, 10, 100, 1000]
TOLERATED = 0.05
SHAPES = {
    "fixed": None,
    "gamma, cv 0.5": {"law": "gamma", "cv": 0.5},
    "exponential": paper.EXPONENTIAL,
    "Weibull, cv 2": {"law": "weibull", "cv": 2},
    "lognormal, cv 2": {"law": "lognormal", "cv": 2},
    "lognormal, cv 3": {"law": "lognormal", "cv": 3},
}


def headline(page: Page) -> None:
    scenario = switching(start="z1", times=TIMES)
    solved, run = simwds.solve(scenario), simwds.simulate(scenario, replications=page.count(500_000))
    mean, mixture = solved.value_of("mean_lifetime"), solved.value_of("mean_lifetime", method="mixture")
    page.findings["error of the printed mean"] = error = float(paper.MEAN) / mean - 1
    page.heading(f"The printed mean lifetime is {error:.0%} too high")
    page.say(f"""The paper weights each state's reliability by the state's share of time, as if the state
        never changed. But it changes {paper.changes_a_year():.1f} times a year, so a main lost while it can
        be spared soon brings the system down. From a start in z1 the system lasts {mean:.2f} years on
        average. This mixture formula gives {mixture:.2f}, which is {mixture / mean - 1:.0%} too high, and a
        wrong π takes that to the printed {paper.MEAN}.""")
    page.compare(
        Comparison(what, printed, solved.value_of(measure), Estimate.of(run, measure), wrong=True)
        for what, printed, measure in [
            ("mean lifetime, years", paper.MEAN, "mean_lifetime"),
            ("sd of the lifetime, years", paper.SD, "sd_lifetime"),
        ]
    )
    with page.figure("reliability", "Reliability over time: exact, simulated, mixture and printed") as axes:
        _draw_reliability(axes, solved, run)


def speed(page: Page) -> None:
    changes = paper.changes_a_year()
    solved = {scale: simwds.solve(switching(scale=scale)) for scale in SCALES}
    errors = {scale: _error(result, "mean_lifetime") for scale, result in solved.items()}
    runs = {
        scale: simwds.simulate(switching(scale=scale), replications=page.count(100_000))
        for scale in SIMULATED_SCALES
    }
    enough = _scale_at(TOLERATED, errors)
    page.findings["mixture error by scale"] = errors
    page.heading("The mixture formula needs very slow switching")
    page.say(f"""Here every sojourn is scaled by one factor, from a stationary start. The limit probabilities
        do not move, so the formula always gives {solved[1].value_of("mean_lifetime", method="mixture"):.2f}
        years. It is {errors[1]:.0%} too high at the paper's speed, and {errors[SCALES[0]]:.0%} at
        {1 / SCALES[0]:.0f} times that speed. Its error falls to {TOLERATED:.0%} only when the sojourns are
        about {round(enough, -1):.0f} times as long: a change of state every {enough / changes:.0f} years,
        in a system that lasts under {np.ceil(solved[SCALES[-1]].value_of("mean_lifetime")):.0f}.
        If the paper's
        sojourns are in days rather than hours, the error is
        {_error(simwds.solve(switching(scale=24)), "mean_lifetime"):.0%}.""")
    with page.figure("speed", "The mixture formula's error against changes of state a year") as axes:
        _draw_speed(axes, changes, solved, runs)
    page.compare(
        _mean(f"mean lifetime in years, sojourns × {scale:,g}", solved[scale], run)
        for scale, run in runs.items()
    )


def shape(page: Page) -> None:
    rows = {}
    for name, law in SHAPES.items():
        scenario = switching(law)
        run = simwds.simulate(scenario, replications=page.count(200_000))
        rows[name] = _mean(f"mean lifetime in years, {name}", simwds.solve(scenario), run)
    usual = rows["exponential"].recomputed
    page.findings["shift by shape"] = shifts = {
        name: row.recomputed / usual - 1 for name, row in rows.items()
    }
    mixture = simwds.solve(switching()).value_of("mean_lifetime", method="mixture")
    longest = max(shifts, key=shifts.get)
    page.heading("The sojourns' shape matters less than their length")
    page.say(f"""Here the sojourns keep their means and change their law, again from a stationary start.
        Against exponential sojourns, fixed ones move the mean lifetime by {shifts["fixed"]:+.1%}, and the
        most favourable law tried ({longest}) by {shifts[longest]:+.1%}: a heavy tail now and then keeps the
        system for long in a state that can spare a main. Even then the mixture formula is
        {mixture / rows[longest].recomputed - 1:.0%} too high. `simwds stress` makes such a sweep for any
        scenario.""")
    page.compare(rows.values())


def _mean(what: str, solved: simwds.Result, run: simwds.Result) -> Comparison:
    return Comparison(what, None, solved.value_of("mean_lifetime"), Estimate.of(run, "mean_lifetime"))


def _error(solved: simwds.Result, measure: str) -> float:
    return solved.value_of(measure, method="mixture") / solved.value_of(measure) - 1


def _scale_at(error: float, errors: dict[float, float]) -> float:
    """Interpolates on the logarithm of the scale. The errors fall as the scale grows."""
    return float(np.exp(np.interp(-error, [-each for each in errors.values()], np.log(list(errors)))))


def _draw_reliability(axes: Any, solved: simwds.Result, run: simwds.Result) -> None:
    printed = simwds.solve(paper.frozen([float(each) for each in paper.LIMITS], simulation={"times": TIMES}))
    for label, result, keys in [
        ("exact", solved, {}),
        ("mixture formula, recomputed", solved, {"method": "mixture"}),
        ("mixture formula, as printed", printed, {}),
    ]:
        axes.plot(
            [0, *TIMES], [1, *(result.value_of("reliability", at=at, **keys) for at in TIMES)], label=label
        )
    seen = [Estimate.of(run, "reliability", at=at) for at in TIMES[3::4]]
    drawing.dots(axes, TIMES[3::4], seen, color=drawing.COLOURS[0], label="simulated")
    axes.set(xlabel="years", ylabel="chance of no system failure so far", xlim=(0, None), ylim=(0, 1))
    axes.legend()


def _draw_speed(
    axes: Any, changes: float, solved: dict[float, simwds.Result], runs: dict[float, simwds.Result]
) -> None:
    for name in ("mean", "sd"):
        measure = f"{name}_lifetime"
        errors = [_error(result, measure) for result in solved.values()]
        [line] = axes.semilogx(changes / np.array(list(solved)), errors, label=f"{name} of the lifetime")
        ratios = [
            Estimate.of(run, measure).into(solved[1].value_of(measure, method="mixture"))
            for run in runs.values()
        ]
        seen = [Estimate(ratio.value - 1, ratio.stderr) for ratio in ratios]
        drawing.dots(axes, changes / np.array(list(runs)), seen, color=line.get_color())
    axes.axvline(changes, color="0.4", linewidth=0.8)
    axes.annotate(" the paper's system", (changes, 0.01), color="0.3")
    axes.set(xlabel="changes of state a year", ylabel="the mixture formula's excess")
    axes.yaxis.set_major_formatter("{x:.0%}")
    drawing.plain_log(axes.xaxis)
    axes.legend(title="lines: exact; dots: simulated", alignment="left")
