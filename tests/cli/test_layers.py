"""The commands, on GIS layers."""

import json
from pathlib import Path

import pytest

import simwds
from tests.layers import CUSTOMERS, MAINS, VALVES, points, write

POINTS = {"valves": VALVES, "customers": CUSTOMERS, "sources": points(works=(0, 0))}


def test_init_takes_a_layer_alone_and_gives_pipes_with_no_diameter_a_rule(simwds_cli):
    write("mains.shp", MAINS, diameter=[400, 100, float("nan")]).with_suffix(".prj").unlink()
    status, _, err = simwds_cli("init", "mains.shp")
    assert status == 2
    assert "--crs EPSG" in err
    assert simwds_cli("init", "mains.shp", "--crs", "2180")[0] == 0
    layout = simwds.load("mains.yaml").layout
    assert dict(zip(layout.fleet.names, layout.components.rule, strict=True)) == {
        "ring": 0,
        "trunk": 1,
        "branch": 2,
    }


@pytest.mark.parametrize("form", ["town.gpkg", "town_{}.geojson"])
def test_init_finds_the_layers_that_lie_with_the_mains(simwds_cli, form):
    for name, shapes in {"mains": MAINS, **POINTS}.items():
        write(form.format(name), shapes, layer=name)
    mains = Path(form.format("mains"))
    assert simwds_cli("init", mains)[0] == 0
    layout = simwds.load(mains.with_suffix(".yaml")).layout
    assert (layout.consumers.names, layout.survey.valves.names) == (list(CUSTOMERS), list(VALVES))


def test_no_output_replaces_a_shapefiles_companion(simwds_cli):
    table = write("mains.shp", MAINS).with_suffix(".dbf")
    before = table.read_bytes()
    simwds_cli("init", "mains.shp")
    status, _, err = simwds_cli("run", "mains.yaml", "--checkpoint", table)
    assert (status, table.read_bytes()) == (2, before)
    assert "would replace it" in err


@pytest.mark.slow
def test_fit_takes_its_lengths_from_the_geometry_and_its_piece_names_the_layer(simwds_cli):
    shapes = [*MAINS.values(), None]
    write("town.gpkg", shapes, "EPSG:3857", "water", ASSET_NO=list("abcd"), Shape_Length=[1.0, 2, 3, 4])
    write(
        "town.gpkg",
        ["POINT (0 0)", None],
        layer="log",
        ASSET_NO=["a", "c"],
        date=["2020-03-01", "2021-05-02"],
    )
    flags = "--layer log --pipes town.gpkg --pipes-layer water --from 2020-01-01 --to 2023-12-31 --out p.yaml"
    status, out, err = simwds_cli("fit", "breaks", "town.gpkg", *flags.split(), "--json")
    assert status == 0, err
    rate = next(row["value"] for row in json.loads(out)["rows"] if row["measure"] == "break_rate")
    assert rate == pytest.approx(2 / 2.3998 / 4)
    assert simwds.load(
        {"include": "p.yaml", "simulation": {"horizon": 9}}
    ).layout.pipework.shapes.ids == list("abc")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "run --replications 40 --set network.stuck_valves=20% --set network.watch.inn=Inn",
        "solve",
        "rank --replications 40",
        "compare --replications 40 --vary network.snap=0.1m,1m",
        "shutdown --link ring --for 4h",
        "shutdown --all",
        "replay",
    ],
)
def test_the_commands_work_on_layers_in_doubt(simwds_cli, command):
    for name, shapes in {"mains": MAINS, **POINTS}.items():
        write("town.gpkg", shapes, layer=name)
    simwds_cli("init", "town.gpkg")
    name, *flags = command.split()
    status, out, err = simwds_cli(name, "town.yaml", *flags, "--json")
    assert status == 0, err
    assert json.loads(out)["rows"]
