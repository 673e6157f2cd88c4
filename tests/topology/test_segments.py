import pandas as pd
import pytest

from simwds import load
from simwds.topology.supply import supply_graph


@pytest.mark.parametrize(("valves", "count"), [("net3-random", 23), ("net3-strategic", 119)])
def test_segments_are_those_of_the_expected_tables(shared, tmp_path, valves, count):
    data, path = shared / "data", tmp_path / "net3.yaml"
    path.write_text(
        f"network: {{file: '{data}/networks/net3.inp', valves: '{data}/valves/{valves}.csv', "
        "failures: [{breaks: 1/km/year}]}"
    )
    graph = supply_graph(load(path).layout)
    expected = []
    for part, names in (("nodes", graph.layout.sections.nodes), ("links", graph.layout.sections.names)):
        table = pd.read_csv(data / "valves" / f"{valves}-{part}.csv", dtype=str)
        assert sorted(table.iloc[:, 0]) == sorted(names)
        expected += map(dict(table.to_numpy()).get, names)
    pairs = set(zip(graph.segment_of_element, expected, strict=True))
    assert graph.segments == len(set(expected)) == len(pairs) == count
