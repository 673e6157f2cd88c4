"""Where a scenario came from, for its results to say."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self

from simwds.model.description import Raw


class Provenance(dict[str, Raw]):
    """What a scenario was read from. The full `paths` are not among its keys, so no report shows them."""

    paths: list[Path]

    @classmethod
    def of(cls, file: str | None = None, text: str | None = None) -> Self:
        provenance = cls(file=file, text=text, set=[], files={})
        provenance.paths = []
        return provenance

    def extended(
        self, settings: Iterable[str], hashes: Mapping[str, str] = {}, paths: Iterable[Path] = ()
    ) -> "Provenance":
        """A copy that also has those settings, and those files."""
        provenance = Provenance(self, set=[*self["set"], *settings], files={**self["files"], **hashes})
        provenance.paths = [*self.paths, *paths]
        return provenance
