"""Types of damage, and the probability of renewal."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.fitting.breaks.repairs import add_probabilities
from simwds.fitting.reporting import Report
from simwds.report.plots.figure import panels_of, plot

JOINTS, CRACKS = [1, 2, 3, 4, 5, 9], [6, 12, 18, 24, 30]
PIPES = pd.DataFrame({"id": ["a", "b"], "length": [2000, 500], "material": ["iron", "steel"]})
LOG = pd.DataFrame(
    {
        "date": pd.date_range("2016-02-03", periods=14, freq="90D"),
        "pipe": [*"aaaaab", *"aabbb", "a", "a", "lost"],
        "kind": ["Joint", *["joint "] * 5, *["$crack$"] * 5, None, "NA", "joint"],
        "hours": [*JOINTS, *CRACKS, 6, None, 1000],
    }
)


def fit(log=LOG, **flags):
    return simwds.fit_breaks(log, pipes=PIPES, start=2016, end=2019, **{"repair": "hours", **flags})


def test_each_type_has_its_breaks_over_the_whole_exposure():
    result = fit(damage="KIND", by="material")
    for name, count in {"Joint": 6, "$crack$": 5, "(blank)": 2}.items():
        assert result.value_of("break_rate", f"damage: {name}") == pytest.approx(count / 10)
        assert result.value_of("share_of_breaks", f"damage: {name}") == pytest.approx(count / 13)
    assert result.value_of("break_rate", "steel, damage: $crack$") == pytest.approx(3 / 2)
    assert result.value_of("break_rate", "iron, damage: Joint") == pytest.approx(5 / 8)
    assert result.value_of("mean_renewal", "damage: Joint") == pytest.approx(4)
    assert result.attrs["piece"] == fit(by="material").attrs["piece"]
    shares, compared = result.attrs["findings"][-2:]
    assert "Joint 46.2%, $crack$ 38.5%, (blank) 15.4%" in shares
    assert "from 4.0 h (Joint) to 18.0 h ($crack$)" in compared
    assert f"more than chance (Kruskal-Wallis, p = {stats.kruskal(JOINTS, CRACKS).pvalue:.2g})" in compared


def test_renewal_by_a_time_as_observed_and_by_the_formula():
    result = fit(damage="kind", at=["360 min", 0, "1 day"])
    row, exact = result.row("renewal_probability", at=6), stats.binomtest(7, 12).proportion_ci()
    assert [row["value"], row["low"], row["high"]] == pytest.approx([7 / 12, exact.low, exact.high])
    assert result.value_of("exponential_renewal_probability", at=6) == pytest.approx(1 - math.exp(-0.6))
    assert result.value_of("renewal_probability", "damage: $crack$", at=24) == pytest.approx(0.8)
    assert result.value_of("renewal_probability", at=0) == 0
    assert any("Within 6 h, 58.3% of" in said and "gives 45.1%" in said for said in result.attrs["findings"])
    assert "Probability of renewal" in [panel.title for panel in panels_of(result)]
    assert [label.get_text() for label in plot(result).axes[0].get_yticklabels()] == ["all pipes"]


def test_both_intervals_cover_where_renewals_are_exponential():
    random, report, trials = np.random.default_rng(0), Report(), 1000
    for _ in range(trials):
        add_probabilities(report, "group", random.exponential(10, 60), [12])
    rows, truth = pd.DataFrame(report.rows), 1 - math.exp(-1.2)
    coverage = ((rows["low"] <= truth) & (truth <= rows["high"])).groupby(rows["measure"]).mean()
    assert (coverage > 0.95 - 4 * math.sqrt(0.95 * 0.05 / trials)).all()


def test_renewals_that_take_no_time():
    result = fit(LOG.assign(hours=0), damage="kind", at=0)
    assert result.value_of("exponential_renewal_probability", at=0) == 1
    assert result.attrs["findings"][-1] == "Every type of damage took the same time to mend."
    assert plot(result).axes


def test_types_need_no_inventory_and_no_times():
    result = simwds.fit_breaks(LOG, total_length="5 km", start=2016, end=2019, damage="kind")
    assert result.value_of("break_rate", "damage: Joint") == pytest.approx(7 / 20)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"at": 5, "repair": None}, "--at needs the renewal times"),
        ({"at": "soon"}, "--at"),
        ({"at": -1}, "--at"),
        ({"by": "kind"}, "use --damage in place of --by"),
        ({"damage": "sort"}, "sort"),
        ({"log": pd.concat([LOG] * 5).assign(kind=range(70)), "damage": "kind"}, "--damage.*50 groups"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    with pytest.raises(simwds.InputError, match=message):
        fit(**flags)
