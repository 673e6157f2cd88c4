"""What was fitted, as YAML for a scenario to include."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simwds.fitting.breaks.frailty import Frailty
from simwds.fitting.breaks.register import DAY, YEAR, Inventory, Register
from simwds.fitting.breaks.values import Values
from simwds.fitting.doubt import JEFFREYS
from simwds.model.errors import InputError
from simwds.model.network.attributes import folded
from simwds.model.network.pipework import pipework_of
from simwds.readers.yaml_text import quoted
from simwds.result import HISTORY_FILE

MOST_LISTED = 20_000
NO_REPAIR = "No repair is fitted: a scenario gives one under network.defaults, or broken pipes stay broken."
RESERVED = ("kind", "id", "length", "diameter", "from", "to", "laid")  # keys with a meaning of their own


def piece_of(
    values: Values, inventory: Inventory | None, read_plainly: bool, sheet: str | None
) -> tuple[str, list[str]]:
    """The YAML, and the files that it names.

    `read_plainly` says that the inventory is a file, and was read without --decimal or --date-order.
    """
    fitted = values.fitted
    register, stock = fitted.register, fitted.register.stock
    keys = [f"{name} class" if _clashes(register, name) else name for name in stock.by]
    in_place = inventory is not None and read_plainly and keys == stock.by and _serves_as_it_is(inventory)
    lines = [
        f"# Fitted by `simwds fit breaks` to {len(register.time):,} breaks, "
        f"from {register.opens} to {register.closes - DAY}.",
        "# Name this file under `include`. A year here is a scenario's 8,760 h, not the fit's 365.25 days.",
    ]
    if fitted.has_year_factor:
        lines.append(f"year_factor: {{law: gamma, mean: 1, cv: {values.year_cv()}}}  # drawn for each year")
    if fitted.ageing:
        lines += ["simulation:", f"  start_date: {register.closes}  # Pipes start at their ages on this day."]
    if "repair" not in fitted.times.get(None, {}):
        lines.append(f"# {NO_REPAIR}")
    lines.append("network:")
    files = [str(Path(inventory.records.table.file).resolve())] if inventory and in_place else []
    if inventory and in_place:
        lines += _named_pipes(inventory, files[0], sheet)
    elif inventory and len(inventory.ids) <= MOST_LISTED:
        lines += _listed_pipes(inventory, keys)
    else:
        lines.append("  # The scenario gives the pipes, as `file` or `pipes`.")
    if frailty := fitted.frailty:
        lines.append(
            "  history:  # It gives each pipe a factor of its own, under the rules with a history_scale."
        )
        lines.append(f'    file: "{HISTORY_FILE}"  # Keep it beside this file.')
        lines += [f"    {line}" for line in values.factors(frailty)]
    lines.append("  failures:  # The first rule that matches a pipe holds.")
    lines += _rules_with_factors(values, frailty, keys) if frailty else _rules(values, keys)
    lines += values.definitions()
    return "\n".join(lines) + "\n", files


def _clashes(register: Register, column: str) -> bool:
    """Whether the column's name has its own meaning in `where`. A column of plain diameters fits it."""
    if folded(column) != "diameter":
        return folded(column) in RESERVED
    place = register.stock.by.index(column)
    return not all(
        re.fullmatch(r"\d+(\.\d+)?( ?(mm|in))?", values[place]) for values in register.stock.values
    )


def _serves_as_it_is(inventory: Inventory) -> bool:
    """Whether a scenario that reads the inventory's file finds just the pipes that were fitted."""
    if not inventory.records.kept.all():
        return False
    if inventory.laid_column:  # A rule finds the pipes with no date by their empty cells.
        blank = inventory.records.table.text(inventory.laid_column) == ""
        if (blank != np.isnan(inventory.stock.laid)).any():
            return False
    named = {"id": inventory.id_column, "length": inventory.length_column}
    try:
        pipework_of(inventory.records.table, named, {"length": inventory.length_unit})
    except InputError:
        return False
    return True


def _named_pipes(inventory: Inventory, path: str, sheet: str | None) -> Iterator[str]:
    yield "  pipes:  # A scenario's own `file` or `pipes` takes the place of these."
    yield f"    file: {quoted(path)}"
    if sheet:
        yield f"    sheet: {quoted(sheet)}"
    yield f"    id: {quoted(inventory.id_column)}"
    yield f"    length: {{column: {quoted(inventory.length_column)}, unit: {inventory.length_unit}}}"
    if inventory.laid_column:
        yield f"    laid: {quoted(inventory.laid_column)}"


def _listed_pipes(inventory: Inventory, keys: list[str]) -> Iterator[str]:
    stock = inventory.stock
    yield "  pipes:  # Those that were fitted. A scenario's own `file` or `pipes` takes their place."
    facts = [_pairs(keys, values) for values in stock.values]
    for name, km, laid, group in zip(inventory.ids, stock.km, stock.laid, stock.group, strict=True):
        cells = [f"length: {1000 * km:.7g} m", *facts[group]]
        if not np.isnan(laid):
            cells.append(f"laid: {np.datetime64(round(laid * YEAR), 's').astype('datetime64[D]')}")
        yield f"    {quoted(name)}: {{{', '.join(cells)}}}"


def _pairs(keys: list[str], values: tuple[str, ...]) -> list[str]:
    pairs = []
    for key, value in zip(keys, values, strict=True):
        is_bare_diameter = folded(key) == "diameter" and value[-1].isdigit()
        pairs.append(f"{quoted(key)}: {quoted(f'{value} mm' if is_bare_diameter else value)}")
    return pairs


def _rules(values: Values, keys: list[str]) -> Iterator[str]:
    fitted = values.fitted
    register, stock = fitted.register, fitted.register.stock
    counts = register.counts(*register.span)
    exposures = stock.exposure(*register.span)
    overall = counts.sum() / exposures.sum()
    for group, (name, count, exposure) in enumerate(zip(stock.names, counts, exposures, strict=True)):
        where = _pairs(keys, stock.values[group])
        of = name or None
        if group in fitted.ageing:
            if np.isnan(stock.laid[stock.group == group]).any():
                why = "With no date of laying, the group's mean rate."
                breaks = values.breaks(of, count, count / exposure)
                yield from _rule(values, of, why, [*where, 'laid: ""'], f"breaks: {breaks}")
            why = f"{count:,} breaks. The life is that of one km."
            yield from _rule(values, of, why, where, f"life: {values.life(of, group)}")
        elif where and exposure > 0:
            why = f"{count:,} in {exposure:,.4g} km·years."
            if not count:
                why += " A rate of 0 is not credible: this is half a break, or the overall rate if less."
            breaks = values.breaks(
                of, count, count / exposure if count else min(JEFFREYS / exposure, overall)
            )
            yield from _rule(values, of, f"Breaks: {why}", where, f"breaks: {breaks}")
    if keys or not fitted.ageing:
        breaks = values.breaks(None, counts.sum(), overall)
        yield from _rule(
            values, None, "Any other pipe has the rate of all together.", [], f"breaks: {breaks}"
        )


def _rules_with_factors(values: Values, frailty: Frailty, keys: list[str]) -> Iterator[str]:
    stock = values.fitted.register.stock
    for rate in frailty.rates:
        of, where, why = None, [], "Any other pipe has the rate of all together."
        if rate.group is not None:
            of, where = stock.names[rate.group] or None, _pairs(keys, stock.values[rate.group])
            why = f"{rate.watched.count:,} breaks. This is for one km with a factor of 1."
        if rate.group in values.fitted.ageing and not rate.ages:
            where, why = [*where, 'laid: ""'], "With no date of laying, the group's mean rate."
        yield from _rule(values, of, why, where, *values.with_factors(of, rate))


def _rule(values: Values, of: str | None, why: str, where: list[str], *how_often: str) -> Iterator[str]:
    """The lines of one rule. A group with too few waits or repairs of its own takes those of all pipes."""
    fitted = values.fitted
    owners = {name: owner for owner in (None, of) for name in fitted.times.get(owner, {})}
    lines = [f"where: {{{', '.join(where)}}}"] if where else []
    lines += how_often
    lines += [f"{name}: {values.time(owner, name)}" for name, owner in owners.items()]
    if fitted.seasons and not fitted.steady:
        lines.append(f"seasons: [{', '.join(f'{factor:.4g}' for factor in fitted.seasons)}]")
    yield f"    # {why}"
    for place, line in enumerate(lines):
        yield f"    {' ' if place else '-'} {line}"
