"""Break rates fitted to a log."""

from collections.abc import Iterator

from simwds.report.plots.style import Panel
from simwds.result import Result


def panels(result: Result) -> Iterator[Panel]:
    yield from ()
