"""A Markdown page of prose, tables and figures, and how the module that writes one is found."""

import os
import pkgutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import drawing
from comparison import Comparison

import simwds

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
SHARED = Path(os.environ.get("SIMWDS_SHARED", SCENARIOS.parents[1] / "shared"))
WIDTH = 116


class MissingData(Exception):
    """A page needs records that are not part of the repository, and they are absent."""


@dataclass
class Page:
    """`size` scales every run. `comparisons` and `findings` keep the page's figures for the tests."""

    name: str
    folder: Path
    size: float = 1
    blocks: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    findings: dict[str, Any] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return self.folder / f"{self.name}.md"

    def count(self, full: int) -> int:
        """How many replications to run, where the published page has `full`."""
        return max(2, round(full * self.size))

    def heading(self, title: str, level: int = 2) -> None:
        self.blocks.append(f"{'#' * level} {title}")

    def say(self, prose: str) -> None:
        self.blocks.append(_filled(prose))

    def bullets(self, *points: str) -> None:
        self.blocks.append("\n".join(_filled(f"- {point}", indent="  ") for point in points))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        head, *body = (f"| {' | '.join(cells)} |" for cells in [header, *rows])
        self.blocks.append("\n".join([head, "|---" + "|--:" * (len(header) - 1) + "|", *body]))

    def compare(self, comparisons: Iterable[Comparison]) -> None:
        """A table of printed, recomputed and simulated figures. An empty column is left out."""
        rows = list(comparisons)
        self.comparisons += rows
        lines = [["figure", "printed", "recomputed", "simulated"], *(row.cells() for row in rows)]
        filled = [column for column in zip(*lines, strict=True) if any(column[1:])]
        header, *body = zip(*filled, strict=True)
        self.table(header, body)

    @contextmanager
    def figure(self, name: str, description: str, panels: int = 1) -> Iterator[Any]:
        """Gives the axes to draw on, then saves the picture and shows it here."""
        link = f"figures/{self.name}-{name}.png"
        with drawing.picture(self.folder / link, panels) as axes:
            yield axes
        self.blocks.append(f"![{description}]({link})")


def bundled(name: str, settings: dict[str, Any] | None = None) -> simwds.Scenario:
    return simwds.load(SCENARIOS / f"{name}.yaml", set=settings)


def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules([str(Path(__file__).with_name("pages"))]))


def build(name: str, folder: Path, size: float = 1) -> Page:
    page = Page(name, folder, size)
    import_module(f"pages.{name}").write(page)
    page.blocks.append("---")
    page.say(f"""`python validation/papers {name}` writes this page, from seeded runs. A simulated figure is
        given ± one standard error. Runs share a seed, so their errors often lean the same way.
        [The other pages](README.md).""")
    page.path.write_text("\n\n".join(page.blocks) + "\n", encoding="utf-8")
    return page


def _filled(prose: str, indent: str = "") -> str:
    words = " ".join(prose.split())
    return textwrap.fill(
        words, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
