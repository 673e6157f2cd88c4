"""Writing a file so that a crash, a full disk or Ctrl-C leaves the old one as it was."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simwds.model.errors import InputError


def check_writable(path: Path) -> None:
    """Refuses now what would otherwise be found out after a long run."""
    with _explained(path):
        if path.exists() and not path.is_file():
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
    return path.resolve().with_name(f".simwds-{secrets.token_hex(6)}{path.suffix}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check that its folder exists and has room, and that no other program holds it open."
        raise InputError(f"it cannot be written ({error.strerror})", remedy, file=str(path)) from None
