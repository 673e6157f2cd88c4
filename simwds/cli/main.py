"""The entry point: arguments in, exit status out."""

import gc
import io
import json
import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout

from simwds.cli import BAD_INPUT, INTERRUPTED, streams
from simwds.cli.arguments import parser

OBJECTS_BETWEEN_COLLECTIONS = 100_000


def program() -> int:
    """`main`, for a process that does nothing else."""
    # Imports make millions of objects that last. The collector would go through them again and again, and
    # once more at the end.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


def main(words: Sequence[str] | None = None) -> int:
    streams.prepare()
    try:
        return _carry_out(_parsed(words))
    except streams.UnprintedError as error:
        streams.tell(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        streams.tell("stopped before there was anything to show.")
        os._exit(INTERRUPTED)  # A thread may still be compiling, and cannot be stopped.


def _parsed(words: Sequence[str] | None) -> Namespace:
    """argparse would pass over a failure to print --help or --version."""
    said = io.StringIO()
    try:
        with redirect_stdout(said):
            return parser().parse_args(words)
    except SystemExit:
        with streams.printing():
            print(said.getvalue(), end="")
        raise


def _carry_out(arguments: Namespace) -> int:
    if arguments.command == "schema":
        from simwds.model.schema import schema

        with streams.printing():
            print(json.dumps(schema(), indent=2))
        return 0
    from simwds.cli.commands import carry_out

    return carry_out(arguments)
