"""The commands and their flags. This imports nothing slow, so that --help answers at once."""

import re
from argparse import SUPPRESS, ArgumentParser
from pathlib import Path

from simwds import __version__
from simwds.cli import fit_flags

ABOUT = "Simulates how a water supply system fails and is repaired, and sets each result beside its formula."
FORMS = (
    "a report as .html, rows as .csv, .xlsx or .json, tables as .tex or .md, or plots as .pdf, .png or .svg"
)
SWAP_FLAGS = {
    "--what": "any of sojourn,life,repair,lead_time (default: all), or key paths such as components.*.repair",
    "--laws": "any of fixed,exponential,gamma,weibull,lognormal,pareto",
    "--cv": "coefficients of variation, such as 0.5,1,2",
    "--scale": "factors on the means themselves, such as 0.5,2",
}


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="simwds", description=ABOUT, epilog="To begin: simwds example")
    top.add_argument("--version", action="version", version=f"simwds {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> ArgumentParser:
        added = commands.add_parser(
            name, help=about, description=f"{about[0].upper()}{about[1:]}.", allow_abbrev=False
        )
        _output(added)
        return added

    run = command("run", "simulate, with a standard error and a 95 percent interval on every estimate")
    _scenario(run)
    _vary(run)
    _simulation(run)
    _samples(run)

    solve = command("solve", "formulas only: exact values, approximations and bounds")
    _scenario(solve)
    _vary(solve)

    _validate(
        command("validate", "simulation and formulas side by side; exit 1 if they contradict each other")
    )

    stressed = command("stress", "swap laws for others of the same mean, and show how far each answer moves")
    _scenario(stressed)
    _swaps(stressed)
    _simulation(stressed)

    compared = command("compare", "each alternative less the first, on the same random numbers")
    _scenario(compared, many=True)
    _vary(compared)
    _simulation(compared)

    _rank(command("rank", "which components matter most; with --budget, which pipes to renew"))

    _renew(command("renew", "which pipes to renew in each year, and the budget that holds breaks steady"))

    _sensitivity(command("sensitivity", "which parameters in doubt matter most, and what to measure next"))

    _shutdown(command("shutdown", "which valves to close, who loses water, and how long each tank lasts"))

    _scenario(command("check", "read a scenario and say what was understood"))

    replay = command("replay", "list the events of one replication")
    _scenario(replay)
    replay.add_argument(
        "--replication", default="0", metavar="N", help="which replication, counted from 0 (default 0)"
    )
    _randomness(replay)

    _fit(commands.add_parser("fit", help="estimate laws and rates from records"))

    report = command("report", "show a saved result again, or write it in another form, with no new run")
    report.add_argument("result", type=Path, metavar="RESULT.json", help="a result that --out saved")

    _init(
        command("init", "write a commented scenario beside an EPANET file or a GIS layer of mains, to edit")
    )

    example = command("example", "list the bundled scenarios, or copy one here")
    example.add_argument("name", nargs="?", metavar="NAME", help="the one to copy, with its files")

    about = "print a JSON Schema of scenarios, for an editor to complete them"
    commands.add_parser("schema", help=about, description=f"{about[0].upper()}{about[1:]}.")
    return top


def _vary(command: ArgumentParser) -> None:
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY.PATH=A,B,...",
        help="take each value of a key or parameter, such as crews=1,2,3, or of a range FROM:TO:COUNT[:log]; "
        "if repeated, each combination",
    )


def _validate(command: ArgumentParser) -> None:
    _scenario(command, many=True)
    _vary(command)
    command.add_argument(
        "--tolerance", metavar="SHARE", help="the error within which an approximation holds (default 5%%)"
    )
    _simulation(command)
    _samples(command)


def _rank(command: ArgumentParser) -> None:
    _scenario(command)
    command.add_argument(
        "--budget",
        metavar="MONEY",
        help="pick the pipes to renew for this much, and simulate that plan beside others",
    )
    _simulation(command)


def _renew(command: ArgumentParser) -> None:
    _scenario(command)
    command.add_argument(
        "--budget",
        action="append",
        required=True,
        metavar="MONEY",
        help="what comes for renewals at the start of each year; repeat it to try several",
    )
    command.add_argument("--vary", action="append", help=SUPPRESS)  # so that it is refused with a remedy
    _simulation(command)


def _init(command: ArgumentParser) -> None:
    command.add_argument(
        "network", type=Path, metavar="NETWORK", help="an .inp, .gpkg, .geojson or .shp file"
    )
    command.add_argument("--layer", metavar="NAME", help="the mains' layer of a GeoPackage")
    command.add_argument(
        "--crs", metavar="CODE", help="the coordinate system of layers that name none, such as EPSG:27700"
    )
    command.add_argument(
        "--required-pressure",
        metavar="PRESSURE",
        help="the pressure for full service, such as 20m, in place of the file's own; "
        "with one, the hydraulics are solved",
    )


def _sensitivity(command: ArgumentParser) -> None:
    _scenario(command)
    flag = command.add_argument_group("the figure whose doubt is shared out").add_argument
    flag(
        "--measure",
        metavar="NAME",
        help="a measure, or one of your `formulas` (default: the leading measure)",
    )
    flag("--of", metavar="NAME", help="its component, state or consumer")
    flag(
        "--at",
        metavar="TIME",
        help="one of `times`, or the end of a period (default: the last, if it needs one)",
    )
    flag("--longer-than", metavar="TIME", help="one of `longer_than`")
    flag("--quantile", metavar="SHARE", help="one of `quantiles`, where a formula gives it")
    _simulation(command)


def _shutdown(command: ArgumentParser) -> None:
    _scenario(command)
    what = command.add_mutually_exclusive_group(required=True).add_argument
    what("--link", action="append", default=[], metavar="ID", help="the link to shut; may be repeated")
    what("--all", action="store_true", help="the totals for each segment in turn, worst first")
    flag = command.add_argument
    flag("--at", metavar="TIME", help="when it is shut, from time 0 of the network's file (default 0)")
    flag(
        "--for",
        dest="duration",
        metavar="TIME",
        help="how long it stays shut, such as 8h (default: the link's mean wait and repair)",
    )
    flag(
        "--threads",
        type=int,
        metavar="N",
        help="how many to use for --all, which changes no result (default: every core)",
    )


def _fit(fit: ArgumentParser) -> None:
    kinds = fit.add_subparsers(dest="records", required=True, metavar="RECORDS")
    for name, add_flags, about in [
        ("lifetimes", fit_flags.lifetimes, "laws of times to failure or to repair"),
        ("breaks", fit_flags.breaks, "break rates, from a log of breaks and an inventory of pipes"),
        ("states", fit_flags.states, "an operation process, from a history of states or of outages"),
    ]:
        command = kinds.add_parser(name, help=about, description=f"Fit {about}.", allow_abbrev=False)
        add_flags(command)
        _output(command, f"also write .yaml for a scenario to include, {FORMS}")


def _output(
    command: ArgumentParser, about: str = f"also write a network as .gpkg or .geojson, {FORMS}"
) -> None:
    group = command.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object in place of tables")
    group.add_argument(
        "--all-rows", action="store_true", help="print the full tables and every note, not one screen"
    )
    group.add_argument(
        "--out",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help=f"{about}; may be repeated",
    )
    group.add_argument(
        "--plot",
        action="append",
        default=[],
        metavar="NAME",
        help="put only this plot in a .pdf, .png or .svg; a name that the result lacks lists those it has",
    )


def _scenario(command: ArgumentParser, many: bool = False) -> None:
    command.add_argument(
        "scenarios", nargs="+" if many else 1, type=Path, metavar="SCENARIO", help="a YAML file"
    )
    command.add_argument(
        "--set", action="append", default=[], metavar="KEY.PATH=VALUE", help="change one key; may be repeated"
    )


def _swaps(command: ArgumentParser) -> None:
    for flag, about in SWAP_FLAGS.items():
        command.add_argument(flag, type=_items, action="extend", metavar="LIST", help=about)
    command.add_argument(
        "--each", action="store_true", help="swap the chosen laws one at a time, and rank them by effect"
    )


def _items(text: str) -> list[str]:
    """Split at commas, but not at one within a key's quoted name."""
    return re.findall(r"""(?:\."[^"]*"|\.'[^']*'|[^,])+""", text) or [text]


def _samples(command: ArgumentParser) -> None:
    command.add_argument(
        "--samples", type=Path, metavar="FILE", help="write a CSV file with a row for each replication"
    )


def _randomness(command: ArgumentParser) -> None:
    command.add_argument("--seed", metavar="N", help="the random seed, in place of the scenario's")
    command.add_argument(
        "--engine",
        choices=["numba", "simpy"],
        help="which engine to use; both give the same events (default numba)",
    )


def _simulation(command: ArgumentParser) -> None:
    command.add_argument(
        "--replications", metavar="N", help="how many to run, such as 2e5, in place of the scenario's"
    )
    _randomness(command)
    command.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="how many to use, which changes no result (default: every core)",
    )
    command.add_argument("--cluster", metavar="local|ADDRESS", help="run on Dask, which changes no result")
    flag = command.add_argument_group("long runs").add_argument
    flag(
        "--precision", metavar="SHARE", help="run until the 95 percent half-width is this share, such as 2%%"
    )
    flag("--time-limit", metavar="TIME", help="stop after this long in any case, such as '10 min'")
    flag("--checkpoint", type=Path, metavar="FILE", help="save the work here, and go on from it")
