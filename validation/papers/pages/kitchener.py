"""Kitchener: rates fitted to the past, held against the years that followed."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from comparison import Comparison, Estimate
from drawing import COLOURS
from page import SHARED, MissingData, Page

import simwds

LOG, MAINS = (SHARED / "data" / "registers" / f"kitchener-{name}.csv" for name in ("breaks", "mains"))
FIRST, LAST = 1997, 2017
YEARS = range(LAST + 1, 2023)
LOW, HIGH = 0.05, 0.95
BAND = f"{HIGH - LOW:.0%}"
MODELS = {"steady": {"steady": True}, "constant rates": {}, "ageing": {"ageing": True}}
DOUBTED = ("constant rates", "ageing")
SHARES = (0.01, 0.05, 0.1, 0.2)  # of the length


class Forecast(NamedTuple):
    scenario: simwds.Scenario
    run: simwds.Result

    def band(self, year: int | None = None) -> tuple[float, float]:
        """Of that year's breaks, or of all years' together."""
        keys = {} if year is None else {"at": year - LAST}
        low, high = (self.run.value_of("failures", quantile=share, **keys) for share in (LOW, HIGH))
        return low, high

    def mean(self, year: int | None = None) -> float:
        return self.run.value_of("failures", **({} if year is None else {"at": year - LAST}))

    def plausible(self) -> tuple[float, float]:
        """Of the expected total."""
        row = self.run.row("failures")
        return row["plausible_low"], row["plausible_high"]

    def holds(self, count: int, year: int | None = None) -> bool:
        low, high = self.band(year)
        return low <= count <= high

    def cell(self, count: int, year: int | None = None) -> str:
        low, high = self.band(year)
        text = f"{self.mean(year):.0f} ({low:.0f} to {high:.0f})"
        return text if self.holds(count, year) else f"**{text}**"


def write(page: Page) -> None:
    if not (LOG.is_file() and MAINS.is_file()):
        raise MissingData(f"it needs {LOG.name} and {MAINS.name} in {LOG.parent}")
    fits = {name: _fit(FIRST, LAST, by="MATERIAL", **options) for name, options in MODELS.items()}
    forecasts = {name: _forecast(fit, page.count(2000)) for name, fit in fits.items()}
    doubted = {
        name: _forecast(_fit(FIRST, LAST, by="MATERIAL", doubt=True, **MODELS[name]), page.count(2048))
        for name in DOUBTED
    }
    later = {year: _fit(year, year) for year in YEARS}
    real = {year: int(fit.value_of("breaks")) for year, fit in later.items()}
    page.findings |= {
        "fitted breaks": fits["ageing"].value_of("breaks"),
        "real": real,
        "bands": {name: [each.band(year) for year in YEARS] for name, each in forecasts.items()},
        "plausible totals": {name: each.plausible() for name, each in doubted.items()},
        "total with known rates": forecasts["constant rates"].mean(),
    }
    page.heading("Kitchener: a forecast against the record", level=1)
    _method(page, fits["constant rates"])
    _results(page, forecasts, real)
    _with_doubt(page, forecasts, doubted, real)
    _which_mains(page)
    _limits(page, fits["constant rates"], sum(fit.value_of("unmatched_breaks") for fit in later.values()))
    _arithmetic(page, forecasts["constant rates"])


def _fit(first: int, last: int, **options: Any) -> simwds.Result:
    columns = {"pipe": "ASSETID", "id": "WATMAINID", "laid": "INSTALLATION_DATE"}
    return simwds.fit_breaks(LOG, pipes=MAINS, start=str(first), end=str(last), **columns, **options)


def _forecast(fit: simwds.Result, replications: int) -> Forecast:
    simulation = {"horizon": f"{len(YEARS)} years", "period": "1 year", "quantiles": [LOW, HIGH]}
    if fit.attrs.get("piece_draws"):
        simulation["draws"] = replications // 8
    keys = {"time_unit": "year", "network": {"defaults": {"repair": "0 h"}}, "simulation": simulation}
    with TemporaryDirectory() as folder:
        piece = Path(folder) / "fitted.yaml"
        piece.write_text(fit.attrs["piece"], encoding="utf-8")
        piece.with_name("draws.csv").write_text(fit.attrs.get("piece_draws", ""), encoding="utf-8")
        scenario = simwds.load({"include": [str(piece)], **keys})
    return Forecast(scenario, simwds.simulate(scenario, replications=replications))


def _method(page: Page, fit: simwds.Result) -> None:
    page.say(f"""The records are the water main breaks and the inventory of mains of the City of Kitchener,
        Ontario, as copied in the GitHub repository js3lliott/water-main-break-prediction-KW. This page holds
        only totals. `simwds.fit_breaks` fits the {fit.value_of("breaks"):,.0f} breaks of {FIRST}
        to {LAST} that
        match a main, by material, over {fit.value_of("exposure"):,.0f} km·years. Each piece of
        scenario is then
        simulated as written, for {YEARS[0]} to {YEARS[-1]}, with repairs that take no time.""")
    page.bullets(
        "*Steady* has a constant rate for each material, and nothing else (`--steady`).",
        f"""*Constant rates* is the default. It adds seasons, and a year factor with a cv of
        {fit.value_of("year_factor_cv"):.2f}: yearly counts have
        {fit.value_of("year_dispersion"):.1f} times the
        variance of Poisson counts.""",
        "*Ageing* also fits each material's rate as a power of age (`--ageing`).",
    )


def _results(page: Page, forecasts: dict[str, Forecast], real: dict[int, int]) -> None:
    total = sum(real.values())
    page.heading("Predicted and real breaks")
    page.say(
        f"Each cell is the predicted mean and its {BAND} band, in **bold** if the real count is outside."
    )
    rows = [
        [str(year or "all"), str(count), *(each.cell(count, year) for each in forecasts.values())]
        for year, count in [*real.items(), (None, total)]
    ]
    page.table(["year", "real", *forecasts], rows)
    page.bullets(
        *(
            f"""*{name.capitalize()}*: {sum(each.holds(count, year) for year, count in real.items())} of
            {len(real)} years are within the band. The mean total is {each.mean() / total - 1:+.0%} from the
            real one, which is {"within" if each.holds(total) else "outside"} its band."""
            for name, each in forecasts.items()
        )
    )
    with page.figure("forecast", "Real yearly breaks and the predicted bands", len(forecasts)) as panels:
        top = 1.1 * max(
            *real.values(), *(each.band(year)[1] for each in forecasts.values() for year in YEARS)
        )
        for axes, (name, forecast) in zip(panels, forecasts.items(), strict=True):
            _draw(axes, forecast, real)
            axes.set(title=name, xticks=YEARS, ylim=(0, top))
        panels[0].set_ylabel("breaks in the year")
        panels[0].legend(loc="lower left")


def _draw(axes: Any, forecast: Forecast, real: dict[int, int]) -> None:
    low, high = zip(*map(forecast.band, YEARS), strict=True)
    axes.fill_between(YEARS, low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label=f"{BAND} band")
    axes.plot(YEARS, [forecast.mean(year) for year in YEARS], color=COLOURS[0], label="predicted mean")
    axes.plot(YEARS, list(real.values()), "o", color=COLOURS[1], label="real")


def _with_doubt(
    page: Page, known: dict[str, Forecast], doubted: dict[str, Forecast], real: dict[int, int]
) -> None:
    total = sum(real.values())
    page.heading("With the doubt carried through")
    page.say(f"""The bands above take the fitted values as exact. Here the same records are fitted with
        [`--doubt`](../docs/fitting-doubt.md), so each {BAND} band also holds what they leave open.""")
    rows = [
        [str(year or "all"), str(count), *(each.cell(count, year) for each in doubted.values())]
        for year, count in [*real.items(), (None, total)]
    ]
    page.table(["year", "real", *doubted], rows)
    points = []
    for name, each in doubted.items():
        low, high = each.plausible()
        width, known_width = (np.ptp(forecast.band()) for forecast in (each, known[name]))
        points.append(f"""*{name.capitalize()}*: the expected total plausibly lies between {low:.0f} and
            {high:.0f} (95%), where the run with exact values gave {Estimate.of(known[name].run, "failures")}.
            The band of the total that may happen is {width:.0f} breaks wide, against {known_width:.0f}.""")
    page.bullets(*points)
    page.say("""A plausible range is for the expected total. The real total also has the luck of its own
        years, so it is to be held against the band.""")


def _which_mains(page: Page) -> None:
    flags = {"by": "MATERIAL", "history": True, "test_from": YEARS[0]}
    constant, ageing = (_fit(FIRST, YEARS[-1], ageing=ages, **flags) for ages in (False, True))
    rankings = {
        "group and own breaks": (constant, None),
        "group, age and own breaks": (ageing, None),
        "group alone": (constant, "group alone"),
        "group and age": (ageing, "group alone"),
        "oldest first": (constant, "oldest first"),
    }
    caught = {
        name: [fit.value_of("breaks_caught", of, quantile=share) for share in SHARES]
        for name, (fit, of) in rankings.items()
    }
    page.findings["caught"] = caught
    page.heading("Which mains break")
    page.say(f"""[`--history --test-from {YEARS[0]}`](../docs/pipe-rates.md) gives each main a rate from its
        material and its own breaks up to {LAST}. The mains' factors have a variance of
        {_with_interval(constant, "heterogeneity", ".2f")}. The table has the percentage of the
        {constant.value_of("breaks_observed"):.0f} later breaks that fell on the worst part of the length, by
        each ranking. Its standard errors are up to
        {100 * constant[constant["measure"] == "breaks_caught"]["stderr"].max():.1f} points.""")
    rows = [[name, *(f"{100 * share:.1f}" for share in shares)] for name, shares in caught.items()]
    page.table(["ranked by", *(f"worst {share:.0%}" for share in SHARES)], rows)
    curves = constant.attrs["breaks"]["caught"]
    with page.figure(
        "caught", "The share of later breaks against that of the length, worst first", 2
    ) as panels:
        for axes, most in zip(panels, (100, 20), strict=True):
            for name, shares in curves["breaks"].items():
                axes.plot(100 * np.array(curves["length"]), 100 * np.array(shares), label=name)
            axes.plot([0, 100], [0, 100], label="at random")
            axes.set(xlim=(0, most), ylim=(0, 101), xlabel="% of the length, worst first")
        panels[0].set_ylabel("% of the later breaks")
        panels[1].legend(loc="upper left")
    page.say(
        "The same fits predict these counts, with 95% intervals, in **bold** if the real one is outside."
    )
    rows = [
        [
            of or "all",
            f"{constant.value_of('breaks_observed', of):.0f}",
            *(_predicted(fit, of) for fit in (constant, ageing)),
        ]
        for of in (None, "CI", "DI", "PVC")
    ]
    page.table(["mains", "real", "group and own breaks", "group, age and own breaks"], rows)


def _with_interval(fit: simwds.Result, measure: str, form: str, of: str | None = None) -> str:
    value, low, high = fit.row(measure, of)[["value", "low", "high"]]
    return f"{value:{form}} ({low:{form}} to {high:{form}})"


def _predicted(fit: simwds.Result, of: str | None) -> str:
    row, text = fit.row("breaks_predicted", of), _with_interval(fit, "breaks_predicted", ".0f", of)
    return text if row["low"] <= fit.value_of("breaks_observed", of) <= row["high"] else f"**{text}**"


def _limits(page: Page, fit: simwds.Result, unmatched_later: float) -> None:
    page.heading("What this leaves out")
    page.bullets(
        f"""Only breaks that match a main of the inventory count. That leaves out
        {fit.value_of("unmatched_breaks"):,.0f} in the fitted years and {unmatched_later:,.0f} in
        the predicted
        ones. The inventory is later than {LAST}, so the fit knows which mains were kept.""",
        f"Mains laid after {LAST} are simulated from the start of {YEARS[0]}, and left out of the rankings.",
        "Years are taken as independent, and the doubt takes each kind of model as the right one.",
        f"{len(YEARS)} years are too few to show that a band covers {BAND}.",
    )


def _arithmetic(page: Page, forecast: Forecast) -> None:
    layout = forecast.scenario.layout
    rates = np.array([rule.breaks for rule in layout.network.failures])[layout.components.rule]
    per_second = rates @ layout.sections.length[layout.components.section] / 1000
    page.heading("A check on the simulation")
    page.say("With constant rates, the expected total is the sum of each rate times its length and the time.")
    expected = per_second * forecast.scenario.simulation.horizon
    page.compare([Comparison("breaks in all", None, expected, Estimate.of(forecast.run, "failures"))])
