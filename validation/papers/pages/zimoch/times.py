"""What follows from the mean times to failure and to renewal."""

import math
from statistics import fmean

from comparison import Comparison, Estimate
from page import Page

import simwds

from .paper import AVAILABILITIES, BY_NAME, CLASSES, KM, SHARE_OF_LENGTH, Pipes, differs

PARTS = 100
WORST = BY_NAME["cast iron, distribution"]


def checked(what: str, printed: str, recomputed: float, simulated: Estimate | None = None) -> Comparison:
    return Comparison(what, printed, recomputed, simulated, wrong=differs(printed, recomputed))


def derived(page: Page) -> None:
    page.heading("Table 2")
    page.compare(
        [
            *(
                checked(f"{p.name}: To = wait + repair, h", f"{p.renewal:.2f}", p.wait + p.repair)
                for p in CLASSES
            ),
            *(checked(f"{p.name}: μ = 1/To, per h", p.renewal_rate, 1 / p.renewal) for p in CLASSES),
            *(checked(f"{p.name}: exponent of R(t), 1/Tp", p.exponent, 1 / p.up) for p in CLASSES),
        ]
    )
    (slip,) = (pipes for pipes in CLASSES if differs(pipes.exponent, 1 / pipes.up))
    waits = [pipes.wait / pipes.renewal for pipes in CLASSES]
    page.bullets(
        f"""The exponent for {slip.material} {slip.function} is {float(slip.exponent) * slip.up:.0f} times too
        large. With it, a week passes without a failure {math.exp(-168 * float(slip.exponent)):.0%} of the
        time, where Tp gives {math.exp(-168 / slip.up):.0%}.""",
        f"""Eq. 6, the chance of renewal by time t, has the failure rate ω where it needs μ. For the same
        class, it gives {-math.expm1(-24 / slip.up):.0%} within a day, and μ gives
        {-math.expm1(-24 / slip.renewal):.0%}.""",
        f"Waiting, not repairing, takes {min(waits):.0%} to {max(waits):.0%} of the renewal time.",
    )


def availabilities(page: Page) -> None:
    # Each class has a seed of its own, so that the errors of two can be added as independent.
    runs = {pipes: _availability(page, pipes, 1, seed) for seed, pipes in enumerate(CLASSES)}
    rows = [Comparison(pipes.name, None, pipes.availability, run) for pipes, run in runs.items()]
    gaps = []
    for function, printed in AVAILABILITIES.items():
        pair = [pipes for pipes in CLASSES if pipes.function == function]
        exact = fmean(pipes.availability for pipes in pair)
        error = math.hypot(*(runs[pipes].stderr for pipes in pair)) / len(pair)
        simulated = Estimate(fmean(runs[pipes].value for pipes in pair), error)
        rows.append(checked(f"{function}, mean of the two materials", printed, exact, simulated))
        gaps.append(abs(float(printed) - exact))
    page.heading("Availability")
    page.compare(rows)
    page.say(f"""Each class is one component with exponential laws, and K = Tp / (Tp + To). The paper does not
        say how it averages. The plain mean over steel and cast iron gives its figure for connections to the
        last digit, and is within {max(gaps):.4f} of the other two.""")


def meaning(page: Page) -> None:
    implied = sum(pipes.implied_km for pipes in CLASSES)
    described = sum(KM.values()) * sum(SHARE_OF_LENGTH.values())
    together = (1 + WORST.renewal / (WORST.up * PARTS)) ** -PARTS
    one_km = 1 / (1 + WORST.renewal / (WORST.up * WORST.implied_km))
    page.heading("Tp belongs to a whole class, not to a pipe")
    page.table(
        ["class", "breaks per km and year", "Tp, h", "km that make the two agree"],
        [[p.name, f"{p.rate}", f"{p.up}", f"{p.implied_km:.0f}"] for p in CLASSES],
    )
    page.say(f"""Eq. 3 makes ω the inverse of Tp, and eq. 7 makes it a rate per km. Both hold only if Tp is
        the time between failures anywhere in a class, of the length in the last column. Those lengths add up
        to {implied:.0f} km, while the paper's shares of steel and cast iron come to {described:,.0f} km; it
        gives no lengths by class to check them against. On this reading, K is the share of time with no
        repair open in the class, and it falls as the class grows. One km of {WORST.material} {WORST.function}
        pipe is in service {one_km:.2%} of the time, though the class has K = {WORST.availability:.2f}.""")
    page.compare(
        [
            Comparison(f"{WORST.name}, as one component", None, WORST.availability),
            Comparison(f"the same as {PARTS} pipes", None, together, _availability(page, WORST, PARTS, 0)),
        ]
    )
    page.say(f"""One component cannot fail while it is down. Separate pipes can, so with the same Tp their
        repairs overlap, and none is open only {together:.0%} of the time.""")


def _availability(page: Page, pipes: Pipes, parts: int, seed: int) -> Estimate:
    warmup = 30 * pipes.renewal
    scenario = pipes.scenario(parts, warmup=warmup, horizon=warmup + 100 * pipes.up, seed=seed)
    return Estimate.of(simwds.simulate(scenario, replications=page.count(5000)), "availability")
