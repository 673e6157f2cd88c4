"""A table gives the fit that its author meant, however it spells its times and columns."""

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds import InputError, fit_breaks, fit_lifetimes, fit_states

DAYS = ["2011-05-17", "2012-06-18", "2013-07-19", "2014-08-20", "2015-09-21"]


def frame(**columns):
    return pd.DataFrame(columns)


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("repair (min)", [30, 60, 90, 120, 150], None),
        ("repair", ["0:30", "1:00", "1.5", "2 hrs", "2h 30min"], None),
        ("repair", [30, 60, 90, 120, 150], "mins"),
        ("repair (days)", [0.5, 1, 1.5, 2, 2.5], "h"),
        ("repair (days)", [30, 60, 90, 120, 150], "min"),
    ],
)
def test_repairs_of_an_hour_and_a_half(heading, cells, unit):
    log = pd.DataFrame({"date": DAYS, heading: cells})
    breaks = fit_breaks(log, total_length="3 km", repair=heading, **({"duration_unit": unit} if unit else {}))
    assert breaks.value_of("mean_repair") == pytest.approx(1.5)
    mean = fit_lifetimes(log, time=heading, unit=unit).row("mean", "exponential")
    assert mean["value"] == pytest.approx({"h": 1.5, "min": 90}[mean["unit"]])
    assert ("its heading does not" in said(breaks)) == ("days" in heading)


def test_ages_and_entries_have_their_own_units():
    result = fit_lifetimes(pd.DataFrame({"age, yrs": [2, 3, 5], "entry (months)": [12, 0, 0]}))
    mean = result.row("mean", "exponential")
    assert (mean["value"], mean["unit"]) == (pytest.approx(3), "year")
    assert "'age, yrs' for --time, 'entry (months)' for --entry" in said(result)


def test_m_may_be_minutes_or_months():
    with pytest.raises(InputError, match="'m' of the column"):
        fit_lifetimes(pd.DataFrame({"age (m)": [1, 2, 3]}))


SERIAL = frame(start=[43090.0, 43100.5, 43200.25, 43300], end=[43090.5, 43101.0, 43200.75, 43300.5])


@pytest.mark.parametrize(("unit", "mean"), [(None, 12), ("h", 0.5), ("days", 0.5), ("weeks", 0.5 / 7)])
def test_serial_numbers_are_dates_unless_they_are_said_to_be_hours(unit, mean):
    lives, outages = fit_lifetimes(SERIAL, unit=unit), fit_states(SERIAL, unit=unit)
    assert lives.value_of("mean", "exponential") == pytest.approx(mean)
    assert outages.value_of("mean_sojourn", "part_faulty>satisfactory") == pytest.approx(mean)
    assert ("spreadsheet's dates" in said(lives)) == (unit != "days")


def test_an_hour_meter_is_no_date():
    meter = SERIAL.rename(columns={"start": "start (h)"})
    for table in (meter, SERIAL - 43000):
        assert fit_lifetimes(table).value_of("mean", "exponential") == pytest.approx(0.5)


def test_years_of_the_calendar_are_not_hours():
    result = fit_lifetimes(frame(start=[1960, 1970, 1975, 1800], end=[1990, 2010, 1995, 2000]))
    mean = result.row("mean", "exponential")
    assert (mean["value"], mean["unit"]) == (pytest.approx(30), "year")


def test_an_end_that_stands_for_none_is_censored():
    table = frame(start=["2020-01-01"] * 5, end=["2020-01-11"] * 3 + ["9999-12-31", "NA"])
    result = fit_lifetimes(table, until="2020-01-30", unit="days")
    assert result.value_of("mean", "exponential") == pytest.approx(30)


def test_a_named_column_is_not_guessed_for_another_purpose():
    assert fit_lifetimes(frame(entry=[1, 2, 3]), time="entry").value_of("mean", "exponential") == 2


def test_the_log_and_the_inventory_are_joined_on_the_column_that_they_share():
    pipes = frame(ID=[1, 2], code=[2, 1], length=[1000, 1000], material=["iron", "PVC"])
    log = frame(date=DAYS, code=[2] * 5)
    shared = fit_breaks(log, pipes=pipes, pipe="code", by="material")
    assert shared.value_of("breaks", "iron") == 5
    assert "'code' for --id" in said(shared)
    assert fit_breaks(log, pipes=pipes, pipe="code", id="ID", by="material").value_of("breaks", "PVC") == 5
    unlike = fit_breaks(log, pipes=pipes.assign(code=["x", "y"]), pipe="code", by="material")
    assert "'ID' for --id" in said(unlike)


YEARS = np.repeat(np.arange(2015, 2021), 20)


@pytest.mark.parametrize("dates", [YEARS, [f"{year}-01-01" for year in YEARS]])
@pytest.mark.parametrize("window", [{}, {"start": "2016-11-01", "end": "2019-02-28"}])
def test_a_log_of_years_counts_whole_years_and_has_no_seasons(dates, window):
    result = fit_breaks(frame(date=dates), total_length="10 km", **window)
    assert result.value_of("break_rate") == pytest.approx(2, rel=1e-3)
    assert "season" not in set(result["measure"])


def test_years_that_are_all_alike_do_not_make_the_spread_certain():
    assert np.isnan(fit_breaks(frame(date=YEARS), total_length="10 km").row("year_factor_cv")["high"])


def test_a_log_of_months_counts_whole_months():
    log = frame(date=[f"2019-{month:02}" for month in range(1, 13)])
    result = fit_breaks(log, total_length="1 km", start="2019-01-20")
    assert result.value_of("break_rate") == pytest.approx(11 / 334 * 365.25)


@pytest.mark.parametrize("flags", [{"split": "2017-06-01"}, {"start": "2017-02-01", "end": "2017-11-30"}])
def test_a_year_cannot_be_cut(flags):
    with pytest.raises(InputError, match=r"does not say which|no whole one"):
        fit_breaks(frame(year=YEARS), total_length="10 km", **flags)


def test_a_break_in_the_year_of_laying_counts():
    pipes = frame(id=["A"], length=[1000], laid=["2015-06-01"])
    result = fit_breaks(frame(date=[2014, 2015, 2016], pipe="A"), pipes=pipes)
    assert (result.value_of("breaks"), result.value_of("unmatched_breaks")) == (2, 1)


@pytest.mark.parametrize("unknown", ["1800", "NA"])
def test_pipes_of_unknown_age_are_fitted_and_simulated_as_undated(tmp_path, unknown):
    rng, results = np.random.default_rng(0), []
    log = frame(date=np.datetime64("2010-01-01") + rng.integers(0, 3650, 80), pipe=rng.integers(0, 12, 80))
    for cell in ("", unknown):
        pipes = frame(id=range(12), length=1000, laid=[cell] * 3 + list(range(1955, 2000, 5)))
        pipes.to_csv(tmp_path / "pipes.csv", index=False)
        fit = fit_breaks(log, pipes=tmp_path / "pipes.csv", ageing=True)
        (tmp_path / "s.yaml").write_text("include: [fit.yaml]\nsimulation: {horizon: 1 year}")
        (tmp_path / "fit.yaml").write_text(fit.attrs["piece"])
        rules = simwds.load(tmp_path / "s.yaml").layout.components.rule
        results.append((fit.value_of("ageing_shape"), rules.tolist()))
    assert results[0] == results[1]
    assert unknown in said(fit)


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        *((f"time ({size} h)", 2000) for size in ("1000", "1,000", "x1000", "10^3", "10³", "1e3", "'000")),
        ("time, thousands of hours", 2000),
        ("time_1000h", 2000),
        ("time (000s)", 2000),
        ("time (h x 100)", 200),
        ("time (0.1 h)", 0.2),
        ("time (x15 min)", 0.5),
        ("time 2019 (h)", 2),
        ("time of pump 100", 2),
    ],
)
def test_a_multiplier_in_a_heading_of_times(heading, hours):
    mean = fit_lifetimes(pd.DataFrame({heading: [1, 2, 3]}), time=heading).row("mean", "exponential")
    assert mean["value"] / {"h": 1, "min": 60}[mean["unit"]] == pytest.approx(hours)


def test_a_number_that_may_be_no_multiplier_is_refused():
    with pytest.raises(InputError, match="may or may not multiply"):
        fit_lifetimes(pd.DataFrame({"time (24 h)": [1, 2, 3]}))


@pytest.mark.parametrize(
    ("heading", "metres", "unit"),
    [("length (1000 ft)", 304.8, None), ("length_kft", 304.8, None), ("length (1000 m)", 1000, "km")],
)
def test_a_multiplier_in_a_heading_of_lengths(heading, metres, unit):
    log = frame(date=DAYS, pipe=list("ABABA"))
    plain = fit_breaks(log, pipes=frame(id=["A", "B"], length=[2 * metres, 5 * metres]))
    scaled = fit_breaks(log, pipes=pd.DataFrame({"id": ["A", "B"], heading: [2, 5]}), length_unit=unit)
    assert scaled["value"].iloc[:3].tolist() == pytest.approx(plain["value"].iloc[:3].tolist())


@pytest.mark.parametrize(
    ("starts", "ends", "stand_in"),
    [
        *(([1980, 1985, 1972], [2000, 2012, 1999], each) for each in (0, -1, 9999, 2999, 2100)),
        *(([30000, 31000, 33000], [40000, 42000, 41000], each) for each in (0, 2958465, 73050)),
    ],
)
def test_a_stand_in_is_a_blank_among_years_and_serial_dates(starts, ends, stand_in):
    def mean(unknown):
        start, end = (unknown, ends[0]) if stand_in <= 0 else (starts[0], unknown)
        lives = frame(start=[*starts, start], end=[*ends, end])
        row = fit_lifetimes(lives, until="2020").row("mean", "exponential")
        return row["value"], row["unit"]

    assert mean(stand_in) == mean(None)


@pytest.mark.parametrize(
    ("starts", "ends"), [([0, 0, 0], [1980, 1990, 2000]), ([0, 4000, 20000], [4000, 20000, 40000])]
)
def test_an_hour_meter_starts_at_0(starts, ends):
    mean = fit_lifetimes(frame(start=starts, end=ends)).row("mean", "exponential")
    assert (mean["value"], mean["unit"]) == (pytest.approx((sum(ends) - sum(starts)) / 3), "h")


@pytest.mark.parametrize("heading", ["length (')", "footage"])
def test_other_headings_of_feet(heading):
    log = frame(date=DAYS, pipe=list("AAAAA"))
    plain = fit_breaks(log, pipes=frame(id=["A"], length=[304.8]))
    in_feet = fit_breaks(log, pipes=pd.DataFrame({"id": ["A"], heading: [1000]}), length=heading)
    assert in_feet.value_of("exposure") == pytest.approx(plain.value_of("exposure"))
