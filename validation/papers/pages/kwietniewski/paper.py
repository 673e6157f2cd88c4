"""What the paper prints, and the laws that could lie behind it."""

import math
from typing import Any, NamedTuple

from page import bundled
from scipy import optimize, special, stats

import simwds

CYCLES = 302
DAY, YEAR = 24, 8760  # hours
Z = 1.96
LAWS = {"exponential": "exponential", "gamma": "gamma", "weibull": "Weibull", "lognormal": "lognormal"}


class Spells(NamedTuple):
    """The printed summary of one kind of spell, in hours: `share` of them last at most `within`."""

    name: str
    mean: float
    days: str
    half_width: float
    share: float
    within: float
    longest: float

    @property
    def cv(self) -> float:
        """From the 95% interval's half-width, Z · sd / √n."""
        return self.half_width * math.sqrt(CYCLES) / Z / self.mean

    def keys(self, law: str) -> dict[str, Any]:
        return {"law": law, "mean": self.mean} | ({} if law == "exponential" else {"cv": self.cv})

    def law(self, law: str) -> Any:
        """The same law from scipy, so that the recomputed figures owe nothing to simwds."""
        square = self.cv**2
        unscaled = {
            "exponential": (stats.expon,),
            "gamma": (stats.gamma, 1 / square),
            "weibull": (stats.weibull_min, _weibull_shape(square)),
            "lognormal": (stats.lognorm, math.sqrt(math.log1p(square))),
        }
        family, *shape = unscaled[law]
        return family(*shape, scale=self.mean / family.mean(*shape))

    def chance_of_longest(self, law: str) -> float:
        """That the longest of all the spells is at least as long as the printed one."""
        return -math.expm1(CYCLES * self.law(law).logcdf(self.longest))


UP = Spells("up", 46.9, "1.96", 7.3, 0.82, 75, 738)
DOWN = Spells("down", 38.7, "1.56", 5, 0.97, 150, 344)
CYCLE = UP.mean + DOWN.mean


def city(law: str = "exponential", **simulation: Any) -> simwds.Scenario:
    laws = {
        "operation.states.satisfactory.next.faulty.after": UP.keys(law),
        "operation.states.faulty.next.satisfactory.after": DOWN.keys(law),
    }
    return bundled("kwietniewski", {**laws, "simulation": simulation})


def settled(law: str, hours: float, **simulation: Any) -> simwds.Scenario:
    """A window of that length, which opens once the start has been forgotten."""
    warmup = 50 * CYCLE
    return city(law, warmup=warmup, horizon=warmup + hours, **simulation)


def _weibull_shape(square_cv: float) -> float:
    return optimize.brentq(
        lambda shape: special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - 1 - square_cv,
        0.1,
        10,
    )
