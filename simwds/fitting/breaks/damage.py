"""Rates and renewal times by type of damage.

The type belongs to a break and not to a pipe. Every pipe is exposed to each, so their rates add up.
"""

from collections.abc import Sequence

import numpy as np

from simwds.engine.estimation.intervals import proportion
from simwds.fitting.breaks.rates import FEW, poisson
from simwds.fitting.breaks.register import Register, grouped
from simwds.fitting.breaks.repairs import LEAST_TIMES, add_means, add_probabilities
from simwds.fitting.records import Records
from simwds.fitting.reporting import LEVEL, Report, p_text
from simwds.model.description import Array
from simwds.model.errors import listed

MOST_TYPES = 50
MOST_NAMED = 5  # in a sentence


def add_damage(
    report: Report,
    register: Register,
    log: Records,
    column: str,
    times: dict[str, Array],
    at: Sequence[float],
) -> list[str]:
    """Adds the rows of each type, the commonest first, and returns their `of`."""
    kind, names = _types(log, log.table.heading(column))
    labels = [f"damage: {name}" for name in names]
    counts = np.bincount(kind)
    exposures = register.stock.exposure(*register.span)
    renewals = {}
    few = []
    for index, (name, of) in enumerate(zip(names, labels, strict=True)):
        report.add("breaks", of, counts[index])
        report.add("share_of_breaks", of, proportion(counts[index] / len(kind), len(kind)))
        report.add("break_rate", of, poisson(counts[index], exposures.sum()))
        samples = add_means(report, of, times, kind == index)
        if "renewal" in samples:
            renewals[name] = samples["renewal"]
            add_probabilities(report, of, samples["renewal"], at)
        if len(samples) < len(times):
            few.append(name)
    if register.stock.by:
        _add_within_groups(report, register, kind, labels, exposures)
    shares = [f"{name} {count / len(kind):.1%}" for name, count in zip(names, counts, strict=True)]
    report.findings.append(f"By type of damage, the breaks were: {listed(shares, MOST_NAMED)}.")
    if len(renewals) > 1:
        report.findings.append(_compared(renewals))
    if rare := [name for name, count in zip(names, counts, strict=True) if count < FEW]:
        report.notes.append(
            f"Types of damage with too few breaks (under {FEW}) for more than a rough rate: {listed(rare)}."
        )
    if few:
        report.notes.append(
            f"Types of damage with too few times (under {LEAST_TIMES}) for a mean: {listed(few)}."
        )
    return labels


def _types(log: Records, column: str) -> tuple[Array, list[str]]:
    """Each break's type, as an index of the names. The commonest is first."""
    cells = np.where(log.is_blank(column), "", log.table.text(column))[log.kept]
    kind, values = grouped([cells], len(cells), "--damage", MOST_TYPES)
    order = np.argsort(-np.bincount(kind), kind="stable")
    return np.argsort(order)[kind], [values[index][0] or "(blank)" for index in order]


def _add_within_groups(
    report: Report, register: Register, kind: Array, labels: list[str], exposures: Array
) -> None:
    groups = register.stock.names
    counts = np.bincount(register.group * len(labels) + kind, minlength=len(groups) * len(labels))
    for group, own, exposure in zip(groups, counts.reshape(len(groups), -1), exposures, strict=True):
        for label, count in zip(labels, own, strict=True):
            report.add("break_rate", f"{group}, {label}", poisson(count, exposure))


def _compared(renewals: dict[str, Array]) -> str:
    """By Kruskal and Wallis's test, as in Zimoch."""
    from scipy import stats  # It is slow to load.

    if len({end for hours in renewals.values() for end in (hours.min(), hours.max())}) == 1:
        return "Every type of damage took the same time to mend."
    quickest, *_, slowest = sorted(renewals, key=lambda name: renewals[name].mean())
    p_value = float(stats.kruskal(*renewals.values()).pvalue)
    verdict = "differ by more than chance" if p_value < LEVEL else "differ by no more than chance can explain"
    return (
        f"The mean renewal runs from {renewals[quickest].mean():,.1f} h ({quickest}) to "
        f"{renewals[slowest].mean():,.1f} h ({slowest}). The types' renewal times {verdict} "
        f"(Kruskal-Wallis, {p_text(p_value)})."
    )
