"""Writes the invented register of `scenarios/register.yaml`: `python validation/make_register.py [FOLDER]`.

Each pipe breaks as a Poisson process. Its rate is a power of its age, times a month's and a year's factor.
The type of damage depends on the material, and on how long the repair took.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 1
PIPES = 400
DAYS = pd.date_range("2010-01-01", "2024-12-31")
SEASONS = np.array([2.2, 1.9, 1.1, 0.6, 0.5, 0.5, 0.6, 0.6, 0.6, 0.7, 1.0, 1.7])
# The odds of each type of damage grow as this power of the repair's length.
DAMAGE = {"corrosion": 0.0, "joint": -0.5, "crack": 1.2, "fitting": -1.2}
YEAR_CV = 0.25  # Hard and mild winters.


class Material(NamedTuple):
    share: float
    laid: tuple[int, int]
    rate_at_50: float  # breaks per km and year, at 50 years of age
    shape: float  # The rate grows as age ** (shape - 1).
    repair: float  # mean hours
    damage: tuple[float, ...]  # the odds of each of DAMAGE, for a repair of the mean length


MATERIALS = {
    "cast iron": Material(0.35, (1925, 1975), 0.45, 2.0, 8, (2, 4, 3, 1)),
    "steel": Material(0.2, (1955, 1990), 0.35, 1.6, 9, (7, 1, 1, 1)),
    "ductile iron": Material(0.2, (1975, 2015), 0.12, 1.3, 7, (3, 3, 1, 3)),
    "PE": Material(0.25, (1990, 2020), 0.06, 1.0, 4, (0, 4, 2, 4)),
}


def inventory(random: np.random.Generator) -> pd.DataFrame:
    names = random.choice(list(MATERIALS), PIPES, p=[material.share for material in MATERIALS.values()])
    return pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in range(1, PIPES + 1)],
            "material": names,
            "diameter": random.choice([100, 150, 200, 300], PIPES, p=[0.4, 0.35, 0.15, 0.1]),
            "length": random.integers(100, 900, PIPES),
            "laid": [random.integers(*MATERIALS[name].laid, endpoint=True) for name in names],
        }
    )


def log(pipes: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    year, month = DAYS.year.to_numpy(), DAYS.month.to_numpy()
    winters = random.gamma(YEAR_CV**-2, YEAR_CV**2, np.ptp(year) + 1)
    weather = SEASONS[month - 1] * winters[year - year[0]]
    breaks = []
    for pipe in pipes.itertuples():
        material = MATERIALS[pipe.material]
        age = (DAYS - pd.Timestamp(pipe.laid, 1, 1)).days.to_numpy() / 365.25
        rate = material.rate_at_50 * (age.clip(0) / 50) ** (material.shape - 1) * (age >= 0)
        for day in DAYS.repeat(random.poisson(rate * weather * pipe.length / 1000 / 365.25)):
            hours = [
                random.uniform(0, 24),
                _lognormal(3, 0.8, random),
                _lognormal(material.repair, 0.6, random),
            ]
            breaks.append([pipe.id, *(day + pd.to_timedelta(np.cumsum(hours), "h"))])
    return pd.DataFrame(breaks, columns=["pipe", "reported", "arrived", "finished"]).sort_values("reported")


def with_damage(breaks: pd.DataFrame, pipes: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    materials = breaks["pipe"].map(pipes.set_index("id")["material"]).map(MATERIALS.get)
    hours = (breaks["finished"] - breaks["arrived"]) / pd.Timedelta(1, "h")
    damage = []
    for material, repair in zip(materials, hours, strict=True):
        odds = material.damage * (repair / material.repair) ** np.array(list(DAMAGE.values()))
        damage.append(random.choice(list(DAMAGE), p=odds / odds.sum()))
    return breaks.assign(damage=damage)


def _lognormal(mean: float, cv: float, random: np.random.Generator) -> float:
    variance = np.log1p(cv**2)
    return random.lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


def write(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    pipes = inventory(random)
    breaks = with_damage(log(pipes, random), pipes, random)
    for name, table in {"pipes": pipes, "breaks": breaks}.items():
        path = folder / f"register-{name}.csv"
        table.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "scenarios")
