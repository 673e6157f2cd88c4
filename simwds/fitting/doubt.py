"""What the records leave open, gathered as the parameters of a piece of scenario."""

import re
import unicodedata
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.parameters import MOST_PARAMETERS
from simwds.result import DRAWS_FILE, Fields

ROWS = 1024  # in a table of draws
JEFFREYS = 0.5  # The prior adds this to each count.
LONGEST_STEM = 60  # letters of a name that come from a user's ids


class Doubts:
    """Each method adds parameters, and returns them as the piece names them: `$name`."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._laws: dict[str, str] = {}
        self._columns: dict[str, Array] = {}
        self._taken: set[str] = set()

    def rate(self, of: str, what: str, count: int, exposure: float, per: str) -> str:
        """A Poisson rate, whose law under Jeffreys's prior is gamma of shape count + ½."""
        shape = count + JEFFREYS
        return self.law(of, what, f"{{law: gamma, shape: {shape:.12g}, mean: {shape / exposure:.6g}/{per}}}")

    def law(self, of: str, what: str, law: str) -> str:
        name = self._new_name(of, what)
        self._laws[name] = law
        return f"${name}"

    def column(self, of: str, what: str, draws: Array, unit: str = "", digits: int = 7) -> str:
        name = self._new_name(of, what)
        self._columns[f"{name} ({unit})" if unit else name] = np.char.mod(f"%.{digits}g", draws)
        return f"${name}"

    def probabilities(self, state: str, targets: Sequence[str], counts: Sequence[int]) -> list[str]:
        """A row of probabilities, whose law under Jeffreys's prior is Dirichlet's with each count + ½."""
        if len(counts) == 1:
            return ["1"]
        levels = self.levels(f"{state} next", len(counts))
        weights = special.gammaincinv(np.add(counts, JEFFREYS)[:, None], levels)
        shares = weights / weights.sum(axis=0)
        return [
            self.column(f"{state} to {target}", "p", own, digits=12)
            for target, own in zip(targets, shares, strict=True)
        ]

    def levels(self, of: str, count: int) -> Array:
        """`count` rows of evenly spread probabilities, to turn into joint draws.

        They are a scrambled Sobol sequence in shuffled order, so they are independent of any others. The
        seed comes from the name, so a fit always writes the same table.
        """
        from scipy.stats import qmc  # It is slow to load.

        random = np.random.default_rng([_checksum(of), len(self._taken)])
        return random.permutation(qmc.Sobol(count, bits=52, seed=random).random(ROWS)).T

    def _new_name(self, of: str, what: str) -> str:
        """A valid name that no other has, even in a table, whose headings ignore case."""
        first = name = f"{stem_of(of)}_{what}"
        repeats = 1
        while name.casefold() in self._taken:
            repeats += 1
            name = f"{first}_{repeats}"
        self._taken.add(name.casefold())
        if len(self._taken) > MOST_PARAMETERS:
            cause = f"it would take more than the {MOST_PARAMETERS:,} parameters that a scenario may have"
            raise InputError(cause, "Fit fewer groups or states.", ("--doubt",))
        return name

    def lines(self) -> Iterator[str]:
        """The keys that define the parameters. They come last in a piece, once all have been added."""
        if self._laws:
            yield "parameters:  # What the records leave open of each rate."
            yield from (f"  {name}: {law}" for name, law in self._laws.items())
        if self._columns:
            yield f'parameter_draws: "{DRAWS_FILE}"  # Equally likely draws. Keep it beside this file.'

    def attrs(self) -> Fields:
        """For the result: the table of draws as CSV, if there is one."""
        if not self._columns:
            return {}
        # A run that takes fewer draws takes rows at even steps. Sorted, they spread evenly over that column.
        times = [cells for heading, cells in self._columns.items() if heading.endswith(")")]
        order = np.argsort((times or list(self._columns.values()))[0].astype(float), kind="stable")
        rows = [self._columns, *np.column_stack(list(self._columns.values()))[order].tolist()]
        return {"piece_draws": "".join(",".join(row) + "\n" for row in rows)}


def stem_of(text: str) -> str:
    """The letters and digits of a user's id, joined by _, as the start of a parameter's name."""
    stem = "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text)))[:LONGEST_STEM]
    return stem if stem[:1].isalpha() else f"of_{stem}".rstrip("_")


def distinct_stem_of(text: str) -> str:
    """As `stem_of`, with a checksum if anything was lost, so that separate fits of P-1 and P.1 differ."""
    stem = stem_of(text)
    return stem if stem == text else f"{stem[: LONGEST_STEM - 7]}_{_checksum(text) >> 8:06x}"


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace"))
