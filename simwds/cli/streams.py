"""Standard output and standard error, either of which may be closed, or lead to a full disk."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO


def prepare() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # The shell closed it.
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


class UnprintedError(Exception):
    """Standard output did not take all that it was given."""


@contextmanager
def printing() -> Iterator[None]:
    """For all that goes to standard output."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has closed the pipe.
        _discard(sys.stdout)
    except OSError as error:
        _discard(sys.stdout)
        cause = f"standard output cannot be written ({error.strerror})"
        raise UnprintedError(f"{cause}. Check that where it leads has room.") from None


def tell(message: str) -> None:
    """Says it on standard error, if that can be written."""
    try:
        print(f"simwds: {message}", file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python would try to write the rest again as it exits."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
