"""The entry point: arguments in, exit status out."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from simwds.cli.arguments import parser

CONTRADICTION, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(words: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(words)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        status = _carry_out(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has seen enough, as `head` has.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("simwds: stopped before there was anything to show.", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)  # A thread may still be compiling, which cannot be called back.
    return status


def _carry_out(arguments: Namespace) -> int:
    if arguments.command == "schema":
        from simwds.model.schema import schema

        print(json.dumps(schema(), indent=2))
        return 0
    from simwds.cli.commands import carry_out

    return carry_out(arguments)
