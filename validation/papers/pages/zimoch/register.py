"""The paper's probability of renewal and its types of damage, on the invented register."""

import numpy as np
import pandas as pd
from page import Page

import simwds
from simwds.cli.examples import FOLDER

HOURS = (3, 6, 12, 24)


def renewal(page: Page) -> None:
    log = FOLDER / "register-breaks.csv"
    columns = {"started": "arrived", "restored": "finished", "damage": "damage"}
    fit = simwds.fit_breaks(log, pipes=FOLDER / "register-pipes.csv", at=HOURS, **columns)
    breaks = pd.read_csv(log, parse_dates=["reported", "finished"])
    hours = (breaks["finished"] - breaks["reported"]) / pd.Timedelta(1, "h")
    page.heading("The probability of renewal, and types of damage")
    page.say(f"""These need records, so they come from the invented register's {len(breaks)} breaks and say
        nothing of Kraków. [Fitting break rates](../docs/fitting-breaks.md) has the command, whose flags are
        `--at` and `--damage`. The recomputed figures are worked out from the log with pandas alone.""")
    _probabilities(page, fit, hours)
    _damage(page, fit, hours.groupby(breaks["damage"]).mean())


def _probabilities(page: Page, fit: simwds.Result, hours: pd.Series) -> None:
    observed, formula = (
        [fit.value_of(measure, at=at) for at in HOURS]
        for measure in ("renewal_probability", "exponential_renewal_probability")
    )
    counted = [(hours <= at).mean() for at in HOURS]
    recomputed = -np.expm1(-np.array(HOURS) / hours.mean())
    rows = zip(HOURS, observed, counted, formula, recomputed, strict=True)
    page.table(
        ["mended within", "observed", "recomputed", "by eq. 6, with μ", "recomputed"],
        [[f"{at} h", *(f"{share:.4f}" for share in shares)] for at, *shares in rows],
    )
    page.say(f"""Eq. 6 takes the renewal time as exponential. Here it is a lognormal wait plus a lognormal
        repair, with a cv of {hours.std() / hours.mean():.2f}. So the formula has {formula[0]:.0%} of breaks
        mended within {HOURS[0]} h, where {observed[0]:.0%} were, and {1 - formula[-1]:.0%} still open after
        {HOURS[-1]} h, where {1 - observed[-1]:.0%} were.""")


def _damage(page: Page, fit: simwds.Result, means: pd.Series) -> None:
    forms = {"breaks": ".0f", "break_rate": ".4f", "mean_renewal": ".2f"}
    rows = [
        [
            name,
            *(format(fit.value_of(measure, f"damage: {name}"), form) for measure, form in forms.items()),
            f"{mean:.2f}",
        ]
        for name, mean in means.items()
    ]
    page.table(["type of damage", "breaks", "per km and year", "To, h", "recomputed"], rows)
    page.say(f"""The paper's Fig. 1 sorts failures in this way. The rates add up to that of all pipes,
        {fit.value_of("break_rate"):.4f}.""")
