"""The files that a command writes. None may replace a file in use, and one failure spares the rest."""

from argparse import Namespace
from itertools import combinations
from pathlib import Path

from simwds.atomic import check_writable, is_same_file
from simwds.cli import examples
from simwds.cli.streams import tell
from simwds.model.errors import InputError
from simwds.report import files
from simwds.report.terminal import harmless
from simwds.result import Result


def named(arguments: Namespace) -> list[tuple[str, Path]]:
    """Each file that a flag names for writing, after that flag."""
    single = [(f"--{key}", getattr(arguments, key, None)) for key in ("samples", "checkpoint")]
    given = [("--out", path) for path in arguments.out] + [(flag, path) for flag, path in single if path]
    for table in files.PIECE_TABLES:
        if getattr(arguments, table.flag, False):
            given += [
                (f"--out's {table.what}", files.beside(path, table.name)) for path in _pieces(arguments)
            ]
    return given


def _pieces(arguments: Namespace) -> list[Path]:
    return [path for path in arguments.out if path.suffix.lower() == ".yaml"]


def check(arguments: Namespace) -> None:
    """Refuses bad outputs before the run, so that no run is wasted."""
    if arguments.command == "validate" and len(arguments.scenarios) > 1:
        for key in ("samples", "checkpoint"):
            if getattr(arguments, key):
                raise InputError("its file is of one scenario", "Give one at a time.", (f"--{key}",))
    for path in arguments.out:
        files.check_format(path, is_fit=arguments.command == "fit")
    _check_plot(arguments)
    for _, path in named(arguments):
        check_writable(path)
    for (flag, path), (other_flag, other) in combinations(named(arguments) + _unnamed(arguments), 2):
        if is_same_file(path, other) and (flag, path.name) != (other_flag, other.name):
            cause = f"the command uses this file already, for {other_flag}"
            raise InputError(cause, f"Give {flag} another name.", file=str(path))


def _check_plot(arguments: Namespace) -> None:
    if len(arguments.plot) > 1:
        remedy = "Save the result with --out result.json, and take each plot from it with `simwds report`."
        raise InputError("it names one plot, for all the pictures of a command", remedy, ("--plot",))
    if arguments.plot and not any(map(files.is_picture, arguments.out)):
        raise InputError("no file is named for it", "Add --out with a .pdf, .png or .svg file.", ("--plot",))
    if arguments.plot:
        from simwds.report.plots.catalogue import check_name  # matplotlib is slow to load

        check_name(arguments.plot[0], arguments.command, is_varied=bool(getattr(arguments, "vary", None)))


def _unnamed(arguments: Namespace) -> list[tuple[str, Path]]:
    """The files that a command writes with no flag."""
    if arguments.command == "example" and arguments.name:
        return [("the example", Path(path.name)) for path in examples.files_of(arguments.name)]
    if arguments.command == "init" and arguments.network.name:
        return [("the scenario", arguments.network.with_suffix(".yaml"))]
    return []


def write(result: Result, paths: list[Path], plot: str | None = None) -> list[Exception]:
    """Writes all that can be written, and returns what kept the others from it."""
    failures = []
    for path in paths:
        try:
            notes = files.write(result, path, plot)
        except Exception as failure:  # Even a bug in one writer must not cost the other files.
            failures.append(failure)
        else:
            for note in notes:
                tell(harmless(f"note on {path}: {note}"))
    return failures
