"""Rates worked out on paper, and bad input."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.report.plots.figure import plot

YEARS = 1461 / 365.25
WINDOW = {"start": "2016-01-01", "end": "2019-12-31"}


def mains(**columns):
    known = {
        "id": ["01", "02", "03", "04"],
        "length": [2000, 1000, 1000, 500],
        "material": ["Iron", " iron ", "PVC", None],
        "size": [100, 150, 100, 100],
        "laid": ["1950", "2018-01-01", None, "1990"],
    }
    return pd.DataFrame(known | columns)


def breaks(**columns):
    rows = [
        ("2016-01-01 00:00", "01"),
        ("2017-05-05 08:00", "01"),
        ("2017-05-05 08:00", "01"),
        ("2019-12-31 23:59", "02"),
        ("2018-03-03 12:00", "03"),
        ("2017-01-01 12:00", "02"),  # before it was laid
        ("2017-01-01 12:00", "1"),
        ("2017-01-01 12:00", None),
        ("2020-01-01 00:00", "01"),
        (None, "01"),
    ]
    return pd.DataFrame(rows, columns=["date", "pipe"]).assign(**columns)


def fit(log=None, **flags):
    return simwds.fit_breaks(breaks() if log is None else log, **{"pipes": mains(), **WINDOW, **flags})


def test_rates_count_from_laying_and_have_exact_intervals():
    result, exposure = fit(by="MATERIAL"), 2 * YEARS + 730 / 365.25
    assert result.value_of("breaks") == 5
    assert result.value_of("unmatched_breaks") == 3
    assert result.value_of("exposure", "Iron") == pytest.approx(exposure)
    rate = result.row("break_rate", "Iron")
    assert rate["value"] == pytest.approx(4 / exposure)
    assert stats.poisson.sf(3, rate["low"] * exposure) == pytest.approx(0.025)
    assert stats.poisson.cdf(4, rate["high"] * exposure) == pytest.approx(0.025)
    assert result.row("break_rate", "(blank)")["high"] == pytest.approx(-np.log(0.025) / (0.5 * YEARS))


def test_every_row_left_out_is_counted_by_cause():
    notes = fit().notes
    for cause in ("has no date", "is not from", "names no pipe", "matches no pipe", "came before"):
        assert sum("1 row" in note and cause in note for note in notes) == 1
    assert any("leading zeros" in note for note in notes)


def test_groups_by_several_columns():
    result = fit(by=["material", "size"])
    assert [result.value_of("breaks", of) for of in ("Iron / 100", "iron / 150", "PVC / 100")] == [3, 1, 1]


def test_filters():
    result = fit(pipes_where="material!=pvc", where="pipe!=02")
    assert (result.value_of("breaks"), result.value_of("unmatched_breaks")) == (3, 3)
    assert any("itself left out" in note for note in result.notes)


def test_years_add_up_to_the_whole():
    rows = fit().query("measure == 'yearly_rate'")
    exposures = np.array([3.5 * 366, 3.5 * 365, 4.5 * 365, 4.5 * 365]) / 365.25
    assert list(rows["at"]) == [2016, 2017, 2018, 2019]
    assert list(rows["value"] * exposures) == pytest.approx([1, 2, 1, 1])


def test_split_has_the_exact_conditional_interval():
    ratio, exposures = fit(split="2018-01-01").row("rate_ratio"), 3.5 * 731 / (4.5 * 730)
    odds = [share / (1 - share) for share in (0.4, *stats.binomtest(2, 5).proportion_ci())]
    assert list(ratio[["value", "low", "high"]]) == pytest.approx([each * exposures for each in odds])


def test_total_lengths_take_the_place_of_an_inventory():
    assert fit(pipes=None, total_length="10 km").value_of("break_rate") == pytest.approx(8 / (10 * YEARS))
    result = fit(pipes=None, total_length=["01=2 km", "02=500 m"], by="pipe")
    assert result.value_of("break_rate", "02") == pytest.approx(2 / (0.5 * YEARS))
    assert result.value_of("unmatched_breaks") == 3


def test_limits_and_records_needed():
    result = fit(pipes=None, total_length="10 km", precision="20%")
    assert result.value_of("breaks_needed") == 97
    assert result.value_of("years_needed") == pytest.approx(97 / 8 * YEARS, abs=0.01)
    said = " ".join(result.attrs["findings"])
    assert "0.3 for mains, too close to tell" in said
    assert "0.5 for distribution pipes, within" in said


def test_times_from_durations_or_from_dates():
    log = breaks(waited=[1, 2, 3, 4, 5] * 2, took=["480 min", 6, 7, 9, 10] * 2)
    log["began"] = pd.to_datetime(log["date"]) + pd.to_timedelta(log["waited"], "h")
    log["ended"] = log["began"] + pd.to_timedelta([8, 6, 7, 9, 10] * 2, "h")
    for flags in ({"wait": "waited", "repair": "took"}, {"started": "began", "restored": "ended"}):
        result = fit(log, **flags)
        assert [result.value_of(f"mean_{name}") for name in ("wait", "repair", "renewal")] == [3, 8, 11]
        between = 1461 * 24 / 5
        assert result.value_of("availability") == pytest.approx(between / (between + 11))


def test_too_few_records_are_said_to_be():
    result = fit(breaks(took=[-1, None, 3, 4, 5] * 2), ageing=True, repair="took")
    for topic in ("rough rate", "ageing", "year factor", "seasons", "wait or repair"):
        assert any(note.startswith("Too few") and topic in note for note in result.notes)
    assert any("repair time is negative" in note for note in result.notes)
    assert "life:" not in result.attrs["piece"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"by": "colour"}, "no column 'colour', only 'id', 'length'"),
        ({"pipes": None}, "--total-length"),
        ({"total_length": "5 km"}, "Keep one"),
        ({"pipes": None, "total_length": "5"}, "has no unit"),
        ({"pipes": None, "total_length": "5 km", "by": "pipe"}, "each group needs its own"),
        ({"pipes": None, "total_length": "5 km", "laid": "laid"}, "--laid needs an inventory"),
        ({"pipes": mains(id=["01", "01", "3", "4"])}, "used twice"),
        ({"pipes": mains(length=[1, -1, 1, 1])}, "negative"),
        ({"pipes": mains(length=0)}, "no pipe with a length"),
        ({"pipes": mains(id=list("abcd"))}, "too few breaks"),
        ({"pipes": mains().drop(columns="laid"), "ageing": True}, "--laid"),
        ({"length_unit": "furlongs"}, "unknown unit"),
        ({"start": "2021", "end": "2022"}, "the log runs from 2016-01-01 to 2020-01-01"),
        ({"start": "01/02/2016"}, "--from"),
        ({"split": "2030"}, "one period empty"),
        ({"precision": 0}, "--precision"),
        ({"wait": "a", "started": "b"}, "both give the wait"),
    ],
)
def test_bad_input(flags, message):
    with pytest.raises(simwds.InputError, match=message):
        fit(**flags)


@pytest.mark.parametrize("column", ["material", "kind", "diameter"])
@pytest.mark.parametrize("as_file", [False, True])
def test_the_piece_gives_each_pipe_its_rate_whatever_the_names(tmp_path, column, as_file):
    values = ["100", "100.0", "150", "200"] if column == "diameter" else ['a: "b" #', 'A: "b" #', "no", None]
    pipes = mains(**{column: values})
    pipes.to_csv(tmp_path / "mains.csv", index=False)
    result = fit(pipes=tmp_path / "mains.csv" if as_file else pipes, by=column)
    (tmp_path / "fitted.yaml").write_text(result.attrs["piece"], "utf-8")
    own = "include: [fitted.yaml]\nnetwork: {defaults: {repair: 1 h}}\nsimulation: {horizon: 10 years}"
    (tmp_path / "town.yaml").write_text(f"format: 1\n{own}")
    run = simwds.simulate(simwds.load(tmp_path / "town.yaml"), replications=2000)
    iron = 4 / (2 * YEARS + 730 / 365.25)
    for pipe, yearly in {"01": 2 * iron, "02": iron, "03": 1 / YEARS, "04": 0.5 / YEARS}.items():
        row = run.row("failures", pipe)
        assert abs(row["value"] - 3650 / 365.25 * yearly) < 4 * row["stderr"]


def test_kitchener_from_the_command_line(shared, simwds_cli, tmp_path):
    folder = shared / "data/registers"
    flags = "--pipe ASSETID --id WATMAINID --by MATERIAL --from 2013 --to 2022 --ageing --split 2018"
    tables = [folder / "kitchener-breaks.csv", "--pipes", folder / "kitchener-mains.csv"]
    status, output, _ = simwds_cli("fit", "breaks", *tables, *flags.split(), "--json", "--out", "fitted.yaml")
    assert (status, json.loads(output)["rows"][0]["value"]) == (0, 832)
    piece = (tmp_path / "fitted.yaml").read_text("utf-8")
    assert all(f"{key}:" in piece for key in ("file", "year_factor", "seasons", "life", "start_date"))


def test_syracuse_reads_and_plots(shared):
    log = shared / "data/registers/syracuse-breaks.csv"
    result = simwds.fit_breaks(log, date="fullDate", total_length="500 mi", split="2012")
    assert result.value_of("breaks") == 3041
    assert len(plot(result).axes) == 4
    with pytest.raises(simwds.InputError, match="--date"):
        simwds.fit_breaks(log, total_length="500 mi")
