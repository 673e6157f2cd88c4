"""How the lines and points of GIS layers become a network."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import simwds
from simwds.model.errors import InputError
from simwds.studies.check import check
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import supply_graph
from tests.layers import CUSTOMERS, MAINS, RULES, VALVES, line, points, town, write

STREET = {"A": line((0, 0), (100, 0))}


def counts(scenario):
    rows = check(scenario)
    return dict(rows[rows["of"].isna()][["measure", "value"]].to_numpy())


def segments(scenario):
    """The metres of pipe in each."""
    layout = scenario.layout
    segment = supply_graph(layout).segment_of_element[len(layout.sections.nodes) :]
    return sorted(round(metres) for metres in np.bincount(segment, layout.sections.length) if metres)


def value(result, measure, of=None):
    rows = result[result["measure"] == measure]
    return rows[rows["of"].isna() if of is None else rows["of"] == of]["value"].iloc[0]


@pytest.mark.parametrize(
    ("other", "islands", "gaps", "tees"),
    [
        (line((100, 0), (200, 0)), 0, 0, 0),
        (line((100.4, 0), (200, 0)), 0, 1, 0),
        (line((100.6, 0), (200, 0)), 1, 0, 0),
        (line((50, 0), (50, 80)), 0, 0, 1),
        (line((50, 80), (50, 0.4)), 0, 1, 1),
        (line((50, -0.4), (50, 80)), 0, 1, 1),
        (line((50, -30), (50, 80)), 1, 0, 0),
        (line((50, -30), (50, 0), (50, 80)), 1, 0, 0),
    ],
)
def test_an_end_joins_what_lies_within_snap_and_a_crossing_joins_nothing(
    tmp_path, other, islands, gaps, tees
):
    found = counts(town(tmp_path, STREET | {"B": other}))
    assert (found["islands"], found["gaps_closed"], found["tees_joined"]) == (islands, gaps, tees)


@pytest.mark.parametrize(
    ("other", "doubled"),
    [
        (line((100, 0), (0, 0)), ["B"]),
        (line((50, 0.2), (150, 0.2)), ["B"]),
        (line((0, 0), (50, 5), (100, 0)), []),
        (line((50, -30), (50, 30)), []),
    ],
)
def test_a_stretch_that_is_drawn_twice_is_counted_and_noted(tmp_path, other, doubled):
    scenario = town(tmp_path, STREET | {"B": other}, points(V=(75, 0)))
    assert scenario.layout.survey.findings["doubled_lines"].names == doubled
    assert any("drawn twice" in note for note in check(scenario).attrs["notes"]) == bool(doubled)


def test_a_source_that_reaches_nobody_is_refused_with_the_place_to_look(tmp_path):
    with pytest.raises(InputError, match=r"only the pipes A\..*`snap` would join the ends of A, B"):
        town(tmp_path, STREET | {"B": line((102, 0), (200, 0))}, customers=points(C=(150, 5)))


def test_a_near_miss_is_placed_and_a_wider_snap_joins_it(tmp_path):
    scenario = town(tmp_path, STREET | {"B": line((50, 2), (50, 80)), "stub": line((20, 0), (20, 2))})
    survey = scenario.layout.survey
    assert survey.findings["dangling_ends"].names == ["A", "B", "B", "stub"]
    assert survey.findings["near_misses"].names == survey.findings["islands"].names == ["B"]
    source = scenario.layout.pipework.coordinates[scenario.layout.sources[0]]
    assert np.hypot(*survey.findings["near_misses"].points[0] - source) == pytest.approx(50, abs=0.1)
    assert counts(scenario.replace({"network.snap": "3 m"}))["islands"] == 0


def test_each_part_of_a_multi_line_is_a_line_of_its_own(tmp_path):
    scenario = town(tmp_path, {"A": "MULTILINESTRING ((0 0, 100 0), (300 0, 350 0))"})
    assert scenario.layout.pipework.links == ["A"]
    assert scenario.layout.sections.names == ["A/1", "A/2"]
    assert scenario.layout.sections.length == pytest.approx([100, 50])
    assert counts(scenario)["islands"] == 1


@pytest.mark.parametrize(
    ("valves", "expected", "finding"),
    [
        ([(40, 0.3)], [40, 240], "moved_valves"),
        ([(100.2, 0.1)], [100, 180], "moved_valves"),
        ([(150.1, 0.3)], [80, 200], "junction_valves"),
        ([(150, 0)], [80, 200], "junction_valves"),
        ([(150.3, 0)], [50, 230], "junction_valves"),
        ([(40, 0), (40, 0)], [40, 240], "idle_valves"),
        ([(99.8, 0), (100.2, 0)], [100, 180], "idle_valves"),
        ([(40, 0), (200, 0)], [40, 240], "idle_valves"),
        ([(40, 0), (70, 0.6)], [40, 240], "stray_valves"),
    ],
)
def test_a_valve_parts_two_sides(tmp_path, valves, expected, finding):
    mains = STREET | {"B": line((100, 0), (200, 0)), "C": line((150, 0), (150, 80))}
    scenario = town(tmp_path, mains, points(**{f"V{n}": place for n, place in enumerate(valves)}))
    found = counts(scenario)
    assert segments(scenario) == expected
    assert found["segments"] == supply_graph(scenario.layout).real_segments == 2
    assert found[finding] == 1


def test_water_does_not_pass_round_a_valve_on_a_fitting_shorter_than_snap(tmp_path):
    mains = STREET | {"fitting": line((100, 0), (100.3, 0)), "B": line((100.3, 0), (180, 0))}
    assert segments(town(tmp_path, mains, points(V=(100.1, 0)))) == [80, 100]


def test_the_layers_give_what_the_same_network_gives_as_a_table(tmp_path):
    lengths = {
        "sa": 300,
        "ab": 200,
        "bc": 400,
        "cd": 100,
        "de": 500,
        "ef": 500,
        "fb": 99.8,
        "eg": 50,
        "gh": 250,
    }
    table = {
        "pipes": {name: {"from": name[0], "to": name[1], "length": f"{m} m"} for name, m in lengths.items()},
        "valves": [{"link": link, "node": link[0]} for link in ("ab", "de", "fb", "gh")],
        "sources": ["s"],
        "demand": dict.fromkeys("aceh", 1),
    }
    expected = simwds.solve({"network": RULES | table, "simulation": {"horizon": "5 years"}})
    found = simwds.solve(town(tmp_path, MAINS, VALVES, CUSTOMERS))
    for node, point in zip("aceh", CUSTOMERS, strict=True):
        down = [
            1 - value(each, "limit_node_availability", of) for each, of in ((found, point), (expected, node))
        ]
        assert down[0] == pytest.approx(down[1], rel=1e-5)
    assert "outage_flow" not in set(found["measure"])


@pytest.mark.parametrize("seed", range(3))
def test_segments_are_the_sets_of_half_blocks_that_no_valve_parts(tmp_path, seed):
    """Streets of a grid, drawn one or two blocks at a time, either way round, and a little astray."""
    rng = np.random.default_rng(seed)
    mains, valves, group = {}, {}, {}

    def root(place):
        return root(group[place]) if place in group else place

    blocks = [((x, y), (x + 1, y), (x + 2, y)) for x in (0, 2) for y in range(5)]
    blocks += [((x, y), (x, y + 1)) for x in range(5) for y in range(4) if rng.random() < 0.7]
    halves = []
    for number, corners in enumerate(blocks):
        drawn = 100 * np.array(corners) + rng.uniform(-0.1, 0.1, (len(corners), 2))
        mains[f"M{number}"] = line(*drawn[:: rng.choice([1, -1])])
        for one, other in pairwise(corners):
            halves += [one, other]
            if rng.random() < 0.6:
                valves |= points(**{f"V{len(valves)}": 50 * np.add(one, other) + rng.uniform(-0.2, 0.2, 2)})
            elif root(one) != root(other):
                group[root(one)] = root(other)
    expected = sorted(50 * count for count in Counter(map(root, halves)).values())
    assert segments(town(tmp_path, mains, valves)) == pytest.approx(expected, abs=2)


def test_strokes_draw_the_sections_and_a_column_may_give_the_lengths(tmp_path):
    file = write(tmp_path / "mains.gpkg", MAINS, laid_length=[1800, 1199.8, 300])
    scenario = town(tmp_path, MAINS, pipes={"file": file, "length": "laid_length"})
    layout = scenario.replace({"network.valves": {"every": "250 m"}}).layout
    drawn = np.array([np.hypot(*np.diff(stroke, axis=0).T).sum() for _, stroke in layout.survey.strokes()])
    assert layout.sections.length.max() == pytest.approx(250)
    assert layout.sections.length == pytest.approx(
        drawn * np.where(layout.sections.link == 0, 2, 1), rel=1e-3
    )


def test_a_source_cuts_the_nearest_line(tmp_path):
    layout = town(tmp_path, STREET, sources=points(well=(30, 12))).layout
    assert layout.sections.length == pytest.approx([30, 70])
    assert layout.pipework.nodes[layout.sections.ends[0, 1]] == "well"


def test_customers_are_the_weights_unless_there_is_a_demand(tmp_path):
    file = write(tmp_path / "meters.gpkg", CUSTOMERS, customers=[3, np.nan, 0, 7], demand=[1, 2, 3, 4])
    plain = town(tmp_path, MAINS, VALVES).replace({"network.customers": 10})
    assert supply_graph(plain.layout).customers.sum() == pytest.approx(10)

    def consumers(**keys):
        network = RULES | {key: tmp_path / f"{key}.geojson" for key in ("pipes", "valves", "sources")}
        return simwds.load({"network": network | {"customers": file} | keys}).layout.consumers

    assert (consumers().names, consumers().weight.tolist()) == (["farm", "school", "inn"], [3, 1, 7])
    both = consumers(demand=file)
    assert (both.weight.tolist(), both.customers.tolist()) == ([1, 2, 3, 4], [3, 1, 0, 7])
    assert consumers(demand={"inn": 2}).names == ["inn"]
    by_length = consumers(demand="length")
    assert by_length.customers[by_length.names.index("branch/2")] == 7
    assert by_length.weight.sum() == pytest.approx(2399.8)


def test_valves_keep_their_ids_and_their_chances_of_sticking(tmp_path):
    file = write(tmp_path / "gates.shp", VALVES, stuck=[0.5, np.nan, 0.1, 0.0])
    town(tmp_path, MAINS)
    network = {key: tmp_path / f"{key}.geojson" for key in ("pipes", "sources")} | {"valves": file}
    ends = valved_ends(supply_graph(simwds.load({"network": RULES | network}).layout))
    assert dict(zip(ends.valve_names, ends.chances(0.2), strict=True)) == {
        "V1": 0.5,
        "V2": 0.2,
        "V3": 0.1,
        "V4": 0,
    }


def test_a_shutdown_names_the_valves_and_customers_by_their_ids(tmp_path):
    result = simwds.shutdown(town(tmp_path, MAINS, VALVES, CUSTOMERS), "trunk/2", duration="4 h")
    named = result.dropna(subset="of").groupby("measure")["of"].agg(set)
    assert named["valves_to_close"] == {"V1"}
    assert (named["customers_shut_in"], named["customers_cut_off"]) == ({"school"}, {"mill", "inn"})


def test_with_no_sources_the_pipes_stay_whole(tmp_path):
    file = write(tmp_path / "mains.gpkg", MAINS | {"far": line((0, 900), (50, 900))})
    scenario = simwds.load({"network": RULES | {"pipes": file}, "simulation": {"horizon": 9}})
    assert not scenario.has_system
    assert scenario.layout.sections.names == [*MAINS, "far"]
    assert scenario.layout.survey.findings["islands"].names == ["far"]
    with pytest.raises(InputError, match="valves: it needs to know where water enters"):
        simwds.load({"network": RULES | {"pipes": file, "valves": write(tmp_path / "v.gpkg", VALVES)}})


def test_columns_join_the_pipes_where_the_sources_are_nodes_that_they_name(tmp_path):
    file = write(tmp_path / "mains.gpkg", MAINS, **{"from": ["s", "a", "b"], "to": ["a", "b", "c"]})
    scenario = simwds.load({"network": RULES | {"pipes": file, "sources": "s", "demand": {"c": 1}}})
    assert scenario.layout.sections.length == pytest.approx([900, 1199.8, 300])
    assert scenario.layout.pipework.nodes == ["s", "a", "b", "c"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"valves": points(V=(50, 9))}, "no valve lies within 0.5 m"),
        ({"customers": points(C=(0, 90_000))}, "customers: its nearest point is 90 km from any line"),
        ({"snap": "1 km"}, "would join whole streets"),
        ({"service": "pressure"}, "needs an EPANET file"),
        (
            {"pipes": {"A": {"from": "a", "to": "b", "length": "1 m"}}},
            "its points need pipes that are joined",
        ),
        ({"pipes": {"A": {"length": "1 m"}}, "snap": "1 m"}, "only the lines of a GIS layer"),
    ],
)
def test_what_cannot_be_joined_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        town(tmp_path, STREET, **keys)


@pytest.mark.slow
def test_the_engines_agree_with_each_other_and_with_the_formula(tmp_path):
    scenario = town(tmp_path, MAINS, VALVES, CUSTOMERS, watch={"inn": "The inn"})
    sticking = scenario.replace({"network.stuck_valves": "20%"})
    numba, simpy = (simwds.simulate(sticking, replications=5, engine=each) for each in ("numba", "simpy"))
    assert numba["value"].tolist() == pytest.approx(simpy["value"].tolist(), nan_ok=True)
    result = simwds.simulate(scenario, replications=2000)
    row = result[result["measure"] == "minutes_lost"].iloc[0]
    # The trunk's first 300 m cut off all four; the rest of it, and the ring's two ends, three; and so on.
    km_cutting_off = np.array([0.3, 1.0998, 2.0998, 2.3998])
    expected = (1 - np.exp(-2 * km_cutting_off * 10 / 8760)).mean() * 8760 * 60
    assert abs(row["value"] - expected) < 4 * row["stderr"]
