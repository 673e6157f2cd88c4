"""What the paper prints. A figure that is text keeps the paper's digits."""

from typing import Any, NamedTuple

import simwds

YEAR = 8760  # hours


class Pipes(NamedTuple):
    """A column of Table 2, with the rate of 1996-1999 from the text. Times are in hours."""

    material: str
    function: str
    up: float
    rate: float  # per km and year
    renewal: float
    repair: float
    wait: float
    renewal_rate: str
    exponent: str
    earlier_rate: float

    @property
    def name(self) -> str:
        return f"{self.material}, {self.function}"

    @property
    def availability(self) -> float:
        return self.up / (self.up + self.renewal)

    @property
    def implied_km(self) -> float:
        return YEAR / (self.up * self.rate)

    @property
    def fall(self) -> float:
        return 1 - self.rate / self.earlier_rate

    def scenario(self, parts: int = 1, **simulation: Any) -> simwds.Scenario:
        """The class as that many equal parts in series, which fail and are renewed independently."""
        part = {"life": _exponential(self.up * parts), "repair": _exponential(self.renewal)}
        components = {f"part{number}": part for number in range(parts)}
        structure = {"series": list(components)}
        return simwds.load(
            {"time_unit": "h", "components": components, "structure": structure, "simulation": simulation}
        )


CLASSES = [
    Pipes("steel", "connections", 453.13, 0.292, 26.05, 7.41, 18.65, "0.038", "0.00221", 1.434),
    Pipes("steel", "distribution", 444.19, 0.342, 29.05, 9.24, 19.81, "0.034", "0.00225", 0.699),
    Pipes("steel", "mains", 1413.82, 0.028, 47.41, 8.77, 38.64, "0.021", "0.0007", 0.095),
    Pipes("cast iron", "connections", 448.92, 1.698, 25.49, 6.56, 18.92, "0.039", "0.02218", 1.695),
    Pipes("cast iron", "distribution", 42.86, 1.053, 38.82, 6.85, 31.97, "0.026", "0.02333", 2.239),
    Pipes("cast iron", "mains", 543.58, 0.422, 52.40, 8.13, 44.27, "0.019", "0.00184", 0.867),
]
BY_NAME = {pipes.name: pipes for pipes in CLASSES}
AVAILABILITIES = {"connections": "0.945953", "distribution": "0.7316435", "mains": "0.940010"}
FALLS = {"steel, distribution": "65", "cast iron, distribution": "52", "cast iron, mains": "52"}  # per cent
LIMITS = {"connections": 1.0, "distribution": 0.5, "mains": 0.3}
SAID_TO_EXCEED = {"cast iron, connections", "cast iron, distribution"}
KM = {"connections": 472.9, "distribution": 1131.1, "mains": 247.9 + 18}
SHARE_OF_LENGTH = {"steel": 0.32, "cast iron": 0.26}
PRECISION, CONFIDENCE = 0.1, 0.95
YEARS = 7  # Table 2 is of 2000-2006.
ALL_YEARS = 11


def differs(printed: str, recomputed: float) -> bool:
    """Whether they are more than one unit of the last printed digit apart."""
    return abs(float(printed) - recomputed) > 1.001 * 10.0 ** -len(printed.partition(".")[2])


def _exponential(mean: float) -> dict[str, Any]:
    return {"law": "exponential", "mean": mean}
