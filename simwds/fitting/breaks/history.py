"""`--history`: a rate for each pipe, from its group and its own breaks."""

import csv

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from simwds.csv_files import inert
from simwds.engine.estimation.intervals import TAIL, Estimate
from simwds.fitting.breaks.forecast import forecast
from simwds.fitting.breaks.frailty import MOST, Frailty
from simwds.fitting.breaks.rates import FEW
from simwds.fitting.breaks.register import Register
from simwds.fitting.reporting import Report, in_digits, rounded_count
from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.model.network.history import COLUMNS

WORST = 0.1  # the share of the length that the findings speak of


def add_history(
    report: Report, register: Register, frailty: Frailty, ids: Array, counted: Array
) -> list[str]:
    """Adds rows for the pipes that are `counted`, and returns the findings, which lead the others."""
    stock = register.stock
    estimate = frailty.heterogeneity.estimate
    report.add("heterogeneity", None, estimate)
    rates, mean, variance, _ = forecast(frailty, stock.group, stock.km, years=1.0)
    # The interval is that of the gamma law with the same mean and variance.
    low, high = (variance / mean * gammaincinv(mean**2 / variance, level) for level in (TAIL, 1 - TAIL))
    figures = np.column_stack([rates, np.sqrt(variance), np.minimum(low, rates), np.maximum(high, rates)])
    order = np.flatnonzero(counted)[np.argsort(-rates[counted], kind="stable")]
    for name, own in zip(ids[order], figures[order].tolist(), strict=True):
        report.add("pipe_rate", name, Estimate(*own))
    report.notes.append(
        f"pipe_rate is for the year from {register.closes}, if that is a usual year. A pipe is taken to keep "
        "its factor, however often it is repaired."
    )
    if len(register.time) < FEW or estimate.high >= MOST * (1 - 1e-9):
        report.notes.append("The breaks say little of how pipes differ, so the pipes' own rates are rough.")
    if bare := ids[np.unique(register.pipe[stock.km[register.pipe] == 0])].tolist():
        report.notes.append(f"Pipes of length 0 have no factor, and their breaks no say: {listed(bare)}.")
    return [_on_heterogeneity(estimate), _on_the_worst(rates[order], stock.km[order], register.closes)]


def _on_heterogeneity(estimate: Estimate) -> str:
    value, _, low, high = estimate
    said, interval = in_digits(value, low, high)
    variance = f"their factors have a variance of {said} ({interval})"
    if low > 0:
        return f"Pipes of one group differ by more than chance: {variance}."
    return f"Pipes of one group differ no more than chance can explain: {variance}."


def _on_the_worst(rates: Array, km: Array, day: np.datetime64) -> str:
    """The pipes are in order, the worst first."""
    lengths, breaks = (np.append(0, each.cumsum()) for each in (km, rates * km))
    share = np.interp(WORST * lengths[-1], lengths, breaks) / breaks[-1]
    return (
        f"The worst {WORST:.0%} of the length, {WORST * lengths[-1]:,.4g} km, is expected to have "
        f"{share:.0%} of the {rounded_count(breaks[-1])} breaks in the year from {day}."
    )


def history_table(frailty: Frailty, ids: Array) -> str:
    """The CSV table that a piece names under `network.history`."""
    breaks, expected, ages = np.zeros((3, len(ids)))
    for rate in frailty.rates:
        breaks[rate.pipes], expected[rate.pipes] = rate.watched.breaks, rate.expected
        if rate.ages:
            ages[rate.pipes] = rate.watched.typical_ages(rate.shape)
    columns = dict(zip(COLUMNS, ([*map(inert, ids)], breaks.astype(int), expected), strict=True))
    table = pd.DataFrame(columns | {"age": ages} if ages.any() else columns)
    return table.to_csv(index=False, float_format="%.6g", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
