"""One figure three ways: as a paper prints it, as a formula gives it, and as simulated."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

import simwds


class Estimate(NamedTuple):
    value: float
    stderr: float

    @classmethod
    def of(cls, result: simwds.Result, measure: str, of: str | None = None, **keys: Any) -> Self:
        row = result.row(measure, of, **keys)
        return cls(float(row["value"]), float(row["stderr"]))

    @classmethod
    def mean(cls, independent: Sequence[float]) -> Self:
        return cls(float(np.mean(independent)), float(np.std(independent, ddof=1) / len(independent) ** 0.5))

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.stderr * factor)

    def into(self, numerator: float) -> "Estimate":
        """`numerator` over this, with its standard error by the delta method."""
        return self.times(numerator / self.value**2)

    def __str__(self) -> str:
        if not self.stderr > 0:
            return f"{self.value:g}" if self.value else "none seen"
        places = max(0, 1 - math.floor(math.log10(self.stderr)))
        return f"{self.value:.{places}f} ± {self.stderr:.{places}f}"


class Comparison(NamedTuple):
    """`printed` is text, to keep the paper's digits. `simulated` estimates what `recomputed` is exactly."""

    what: str
    printed: str | None
    recomputed: float | None
    simulated: Estimate | None = None
    wrong: bool = False

    def cells(self) -> list[str]:
        return [
            self.what,
            f"**{self.printed}**" if self.wrong else self.printed or "",
            "" if self.recomputed is None else f"{self.recomputed:.6g}",
            str(self.simulated or ""),
        ]
