"""Writes a file so that a crash, a full disk or Ctrl-C leaves the old one as it was."""

import os
import secrets
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simwds.model.errors import InputError

NOT_WRITTEN = "Not written: "  # begins the note on a file that a run had to go on without


def is_same_file(one: Path, other: Path) -> bool:
    """Whether two paths name one file, by any spelling, symbolic link or hard link. Neither need exist."""
    with suppress(OSError):
        return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def holds_something_else(path: Path, content: bytes) -> bool:
    """Whether writing that content would replace anything but a copy of it."""
    if not path.exists():
        return False
    try:
        return not (path.is_file() and path.read_bytes() == content)
    except OSError:
        return True


def check_apart(read: Path, outputs: Iterable[tuple[str, Path]]) -> None:
    """Refuses to overwrite a file that is read. Each output is the flag that names it, and its path."""
    for flag, path in outputs:
        if is_same_file(read, path):
            cause = f"this file is read, and {flag} {path} would replace it"
            raise InputError(cause, f"Give {flag} another name.", file=str(read))


def check_writable(path: Path) -> None:
    """Checks that the file can be written, so that a long run does not fail only at its end."""
    with _explained(path):
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError("it is not an ordinary file", "Name a file.", file=str(path))
        draft = _draft_of(path)
        draft.touch()
        draft.unlink()


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the file's place if all goes well."""
    check_writable(path)
    draft = _draft_of(path)
    try:
        with _explained(path):
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            _put_in_place(draft, path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> None:
    for _ in range(10):
        with suppress(PermissionError):  # On Windows a virus scanner may hold either for a moment.
            draft.replace(path)
            return
        time.sleep(0.1)
    draft.replace(path)


def _draft_of(path: Path) -> Path:
    """A temporary name beside the file. It keeps the suffix, by which writers choose their format."""
    ending = "".join(path.suffixes[-2:])[-20:]
    return path.resolve().with_name(f".simwds-{secrets.token_hex(6)}{ending}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check that its folder exists and has room, and that no other program holds it open."
        raise InputError(f"it cannot be written ({error.strerror})", remedy, file=str(path)) from None
