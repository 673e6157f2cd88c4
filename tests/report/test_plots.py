from pathlib import Path

import pytest

import simwds
from simwds.cli.examples import FOLDER

MAIN = FOLDER / "kolowrocki.yaml"


@pytest.mark.parametrize(
    ("words", "titles"),
    [
        (
            ["validate", MAIN, "--replications", 500],
            ["Reliability", "mixture approximation", "Share of time"],
        ),
        (
            ["run", FOLDER / "ring.yaml", "--replications", 50, "--set", "simulation.period=1 year"],
            ["by period"],
        ),
        (
            ["stress", MAIN, "--replications", 200, "--cv", "0.5,2", "--scale", 2],
            ["sojourn laws", "scaled means"],
        ),
        (["replay", FOLDER / "pumps.yaml"], ["under repair", "peak"]),
        (["solve", MAIN], ["Long-run share"]),
        (["rank", FOLDER / "ring.yaml", "--replications", 50], ["criticality"]),
    ],
)
def test_each_command_plots(simwds_cli, words, titles):
    assert simwds_cli(*words, "--out", "a.svg")[0] == 0
    drawn = Path("a.svg").read_text("utf-8")
    assert [title for title in titles if title not in drawn] == []


def test_a_name_that_looks_like_mathematics_stays_text(simwds_cli):
    Path("s.yaml").write_text(
        r"{name: $\bad$, components: {$\x$: {life: 1}, 水: {life: 2}}, structure: 水}", "utf-8"
    )
    assert simwds_cli("run", "s.yaml", "--out", "a.png")[0] == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_long_names_of_alternatives_stay_inside_the_figure():
    component = {"life": {"law": "exponential", "mean": 10}}
    scenario = simwds.Scenario(components={"a": component}, structure="a")
    result = simwds.compare({"W" * 60: scenario, "M" * 60: scenario}, replications=20, engine="simpy")
    figure = result.plot()
    figure.draw_without_rendering()
    assert len(figure.axes) > 1
    for axes in figure.axes:
        label = axes.xaxis.label.get_window_extent()
        assert 0 <= label.x0 < label.x1 <= figure.bbox.width


def test_a_ranking_by_formula_is_plotted():
    components = {"A": {"p": 0.9}, "B": {"p": 0.8}}
    result = simwds.rank(simwds.Scenario(components=components, structure={"series": ["A", "B"]}))
    [axes] = result.plot().axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([1 - 0.1 / 0.28, 1 - 0.2 / 0.28])


@pytest.mark.parametrize("count", [2, 5])
def test_solve_plots_the_chances_of_the_capacities(count):
    """Each pump works nine tenths of the time, and every set of them has a capacity of its own."""
    pump = {"life": {"law": "weibull", "mean": 9, "shape": 2}, "repair": 1}
    pumps = {f"P{place}": pump | {"capacity": 2**place} for place in range(count)}
    result = simwds.solve(simwds.Scenario(components=pumps, structure={"parallel": list(pumps)}))
    [axes] = [axes for axes in result.plot().axes if axes.get_title("left") == "Capacity in the long run"]
    if count == 2:
        assert [label.get_text() for label in axes.get_yticklabels()] == ["0", "1", "2", "3"]
        assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.01, 0.09, 0.09, 0.81])
    else:
        capacities, at_most = axes.lines[0].get_data()
        assert list(capacities) == list(range(32))
        assert at_most[[0, 15, 31]] == pytest.approx([1e-5, 0.1, 1])
