"""The lines of a first scenario that name a layer of mains, and the layers that are found beside it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from simwds.model.errors import InputError, joined, under
from simwds.model.network.network import crs_code
from simwds.model.network.pipework import Pipework, pipework_of
from simwds.readers.tables.gis_files import check_local, is_layer, layers_in, suited
from simwds.readers.tables.layers import read_layer
from simwds.readers.yaml_text import quoted

OF_POINTS = {
    "sources": "where water enters. With these, the lines are joined and outages are counted",
    "valves": "without these, every piece of pipe is taken to have one at each end",
    "customers": "each counts 1, or its column `customers`",
}


class Layers(NamedTuple):
    pipework: Pipework
    pipes: str  # as a scenario names them
    beside: dict[str, str]  # by key, likewise
    crs: str | None

    @property
    def in_use(self) -> dict[str, str]:
        """Valves and customers mean nothing without sources."""
        return self.beside if "sources" in self.beside else {}

    def lines(self) -> Iterator[str]:
        yield f"pipes: {self.pipes}"
        if self.crs:
            yield f"crs: {self.crs}  # of the layers that name none"
        for key, meaning in OF_POINTS.items():
            named = f"{key}: {self.beside.get(key, f'{key}.gpkg')}"
            yield named if key in self.in_use else f"# {named}  # points: {meaning}"
        if self.in_use and "customers" not in self.in_use:
            yield "demand: length  # ASSUMED: with no `customers`, each pipe counts by its length"
        yield "# snap: 0.5 m                   # how near an end or a valve must be to a line to join it"

    def findings(self) -> Iterator[str]:
        if self.in_use:
            yield f"It takes its {joined(list(self.in_use))} from the layers that lie with the mains."
        else:
            yield "It counts breaks and repairs. To count outages too, give it `sources`, a layer of points."


def layers_at(path: Path, layer: str | None, crs: str | None) -> Layers:
    check_local(path)
    with under("--crs"):
        crs = crs_code(crs) if crs else None
    try:
        features = read_layer(str(path), layer=layer, purpose="pipes")
        mains = features.as_lines(None, crs)
    except InputError as error:
        if "crs:" in error.remedy:
            error.remedy = "Name the one that it is in, like --crs EPSG:27700, or give it one in your GIS."
        raise
    others = layers_in(path) if path.suffix.lower() == ".gpkg" else []
    if len(others) > 1:
        layer = layer or suited(others, "pipes")[0]
    keys = {"file": path.name, "layer": layer, "id": mains.id_column}
    beside = {key: found for key in OF_POINTS if (found := _beside(path, others, key))}
    return Layers(pipework_of(mains), _mapping(keys), beside, crs)


def _beside(path: Path, layers: list[str], key: str) -> str | None:
    """A layer of the same GeoPackage, or a file that is named as the mains are, like `town-valves.shp`."""
    if len(found := suited(layers, key)) == 1:
        return _mapping({"file": path.name, "layer": found[0]})
    stem, count = re.subn("(main|pipe)s?", key[:-1], path.stem.casefold())
    stems = (stem, stem.replace(key[:-1], key)) if count else (key, f"{stem}-{key}", f"{stem}_{key}")
    files = [each for each in path.parent.iterdir() if is_layer(each) and each.stem.casefold() in stems]
    files = [each for each in files if each.suffix == path.suffix] or files
    return quoted(files[0].name) if len(files) == 1 and files[0].name != path.name else None


def _mapping(keys: dict[str, str | None]) -> str:
    return f"{{{', '.join(f'{key}: {quoted(value)}' for key, value in keys.items() if value)}}}"
