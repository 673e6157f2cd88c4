"""Writes the manual's tables of commands, flags, keys, measures and pages, from the code's own tables.

    python docs/tools/write_tables.py

A table goes between the lines `<!-- table: NAME -->` and `<!-- end of table -->`, which a page does not show.
"""

import math
import re
from argparse import SUPPRESS, Action, ArgumentParser, _SubParsersAction
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from measure_meanings import MEANINGS as MEASURE_MEANINGS
from ruamel.yaml import YAML

from simwds.cli.arguments import parser
from simwds.measures import GROUPS, OF_SCENARIOS, Measure
from simwds.model.description import Description
from simwds.model.meanings import MEANINGS as KEY_MEANINGS

ROOT = Path(__file__).resolve().parents[2]
MARKED = re.compile(r"^(<!-- table: ([^\n]*) -->\n).*?^(<!-- end of table -->)", re.DOTALL | re.MULTILINE)
EXPLAINED_ELSEWHERE = {"help", "scenarios"}
COMMON = 3  # A flag that this many commands take is listed once, and not under each of them.

# For each table of keys: the models whose keys it lists, and the path to them in a scenario.
KEY_TABLES = {
    "a scenario": {"Scenario": ""},
    "a scenario, nested": {
        "Demand": "demand.",
        "Spare": "spares.NAME.",
        "Costs": "costs.",
        "Formula": "formulas.NAME.",
    },
    "a component": {"Component": ""},
    "a component, nested": {"Stage": "stages[i].", "PartialRepair": "after_repair.", "Overhaul": "overhaul."},
    "a shock": {"Shock": ""},
    "operation": {"Operation": ""},
    "a state": {"State": "", "Transition": "next.STATE."},
    "simulation": {"Simulation": "", "TimeRange": "times."},
    "a network": {"Network": ""},
    "a network, nested": {
        "Valve": "valves[i].",
        "Valves": "valves.",
        "ByNode": "required_pressure.",
        "DownWhen": "down_when.",
        "History": "history.",
    },
    "a rule": {"Rule": ""},
}

Nav = list[str | dict[str, "str | Nav"]]


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return (
            "".join(f"| {cell} " if cell else "| " for cell in (c.replace("|", r"\|") for c in cells)) + "|"
        )

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def measures_table(measures: dict[str, Measure]) -> str:
    headings = ["`measure`", "label", "unit", "better"]
    rows = {name: [f"`{name}`", each.label, each.unit, each.better or ""] for name, each in measures.items()}
    if measures.keys() <= OF_SCENARIOS.keys():
        return table([*headings, "meaning"], ([*row, MEASURE_MEANINGS[name]] for name, row in rows.items()))
    return table(headings, rows.values())


def keys_table(paths: dict[str, str]) -> str:
    models = {model.__name__: model for model in KEY_MEANINGS}
    rows = [
        [f"`{path}{key}`", entry.meaning, entry.default or default_of(models[name], key)]
        for name, path in paths.items()
        for key, entry in KEY_MEANINGS[models[name]].items()
    ]
    return table(["key", "meaning", "default"], rows)


def default_of(model: type[Description], key: str) -> str:
    """Blank where leaving the key out means that there is no such thing."""
    field = {field.alias or name: field for name, field in model.model_fields.items()}.get(key)
    if field is None:
        return ""
    if field.is_required():
        return "required"
    match field.default:
        case bool(value):
            return f"`{str(value).lower()}`"
        case str(value):
            return f"`{value}`"
        case int(value) | float(value) if math.isfinite(value):
            return f"{value:,g}"
    return ""


def commands(command: ArgumentParser) -> Iterator[ArgumentParser]:
    """Those that can be run, so `fit breaks` and not `fit`."""
    choices = [action.choices for action in command._actions if isinstance(action, _SubParsersAction)]
    if not choices:
        yield command
    for each in choices:
        for chosen in each.values():
            yield from commands(chosen)


def name_of(command: ArgumentParser) -> str:
    return command.prog.removeprefix("simwds ")


def as_sentence(help_text: str) -> str:
    """With flags and key paths set as code."""
    text = re.sub(r"(?<![\w`])--[a-z-]+|\S*\*\S*", r"`\g<0>`", help_text.replace("%%", "%"))
    is_word = re.match(r"[a-z]+\b(?!,)", text) and not text.startswith("xlsx")  # and not a value to type
    return f"{text[0].upper() if is_word else text[0]}{text[1:].removesuffix('.')}."


def as_typed(action: Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    if not action.option_strings:
        return {"+": f"{value}...", "?": f"[{value}]"}.get(str(action.nargs), str(value))
    return "`, `".join(flag if action.nargs == 0 else f"{flag} {value}" for flag in action.option_strings)


def flag_rows(command: ArgumentParser) -> dict[tuple[str, str], str]:
    """Each flag with its meaning, and the heading that `--help` shows it under."""
    usual = (command._positionals, command._optionals)
    return {
        (f"`{as_typed(action)}`", as_sentence(action.help)): "" if group in usual else group.title
        for group in command._action_groups
        for action in group._group_actions
        if action.help != SUPPRESS and action.dest not in EXPLAINED_ELSEWHERE
    }


def commands_table(every: list[ArgumentParser]) -> str:
    def row(command: ArgumentParser) -> list[str]:
        needed = [as_typed(each) for each in command._actions if each.required or not each.option_strings]
        usage = " ".join([command.prog, *needed])
        return [f"[`{usage}`](#{name_of(command).replace(' ', '-')})", as_sentence(command.description)]

    return table(["command", "what it does"], map(row, every))


def flag_tables(every: list[ArgumentParser]) -> dict[str, str]:
    takers = defaultdict(list)
    for command in every:
        for flag in flag_rows(command):
            takers[flag].append(name_of(command))
    common = {flag: names for flag, names in takers.items() if len(names) >= COMMON}

    def which(names: list[str]) -> str:
        others = [name_of(command) for command in every if name_of(command) not in names]
        opening, listed = ("all but ", others) if len(others) < len(names) / 2 else ("", names)
        return opening + ", ".join(f"`{name}`" for name in listed) if listed else "all"

    rows = [[*flag, which(names)] for flag, names in common.items()]
    tables = {"common flags": table(["flag", "meaning", "commands"], rows)}
    for command in every:
        own = {flag: heading for flag, heading in flag_rows(command).items() if flag not in common}
        if own:
            tables[f"flags of {name_of(command)}"] = table(["argument", "meaning"], under_headings(own))
    return tables


def under_headings(flags: dict[tuple[str, str], str]) -> Iterator[Sequence[str]]:
    last = ""
    for flag, heading in flags.items():
        if heading != last:
            yield [f"**{heading[0].upper()}{heading[1:]}**", ""]
        last = heading
        yield flag


def contents(nav: Nav) -> str:
    """The site's groups of pages, for the README."""
    groups = [(name, pages) for group in nav for name, pages in group.items() if isinstance(pages, list)]
    return "\n\n".join("\n".join([f"### {name}\n", *page_list(pages)]) for name, pages in groups)


def page_list(pages: Nav, indent: str = "") -> Iterator[str]:
    for page in pages:
        if isinstance(page, str):
            title = (ROOT / page).read_text("utf-8").partition("\n")[0].removeprefix("# ")
            yield f"{indent}- [{title}]({page})"
            continue
        [(name, within)] = page.items()
        if str(within[0]).endswith("README.md"):  # It lists the rest of its folder itself.
            yield from page_list(within[:1], indent)
        else:
            yield f"{indent}- {name}"
            yield from page_list(within, indent + "    ")


def tables() -> dict[str, str]:
    every = list(commands(parser()))
    return {
        "commands": commands_table(every),
        **flag_tables(every),
        **{f"keys of {name}": keys_table(paths) for name, paths in KEY_TABLES.items()},
        **{f"measures of {name}": measures_table(measures) for name, measures in GROUPS.items()},
        "pages": contents(YAML().load(ROOT / "mkdocs.yml")["nav"]),
    }


def rewritten() -> dict[Path, str]:
    """The text that each page should have, for those that are out of date."""
    fresh = tables()
    texts = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    placed = {mark[2] for text in texts.values() for mark in MARKED.finditer(text)}
    if unplaced := fresh.keys() - placed:
        marks = "".join(f"<!-- table: {name} -->\n<!-- end of table -->\n" for name in sorted(unplaced))
        raise SystemExit(f"No page has a place for these tables. Add the lines:\n{marks}")
    if unknown := placed - fresh.keys():
        raise SystemExit(f"The code has no tables named {sorted(unknown)}. Take their markers out.")
    new = {page: MARKED.sub(lambda m: f"{m[1]}\n{fresh[m[2]]}\n\n{m[3]}", old) for page, old in texts.items()}
    return {page: text for page, text in new.items() if text != texts[page]}


if __name__ == "__main__":
    for page, text in rewritten().items():
        page.write_text(text, "utf-8", newline="\n")
        print(f"Wrote {page.relative_to(ROOT)}")
