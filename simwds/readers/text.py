"""A user's file as text, whatever saved it. Scenarios, tables and network files all come through here."""

import codecs
import hashlib
import re
import stat
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import islice, pairwise
from pathlib import Path

from simwds.atomic import check_apart
from simwds.model.errors import InputError

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The letters beyond ASCII of each language that a Windows code page serves. Ties go to the first.
# Icelandic lacks ð and ý here, or Turkish, which has ğ and ı at their bytes, would be taken for it.
_LATIN = {
    "cp1252": ["àâçèéêëîïôùûœ", "äöüß", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åæéø", "åäéö", "áæíóöúþ"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["âçğıİöşü"],
    "cp1257": ["ąčęėįšūųž", "āčēģīķļņšūž", "äõöšüž"],
}
_OTHER_SCRIPTS = {
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюя", "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя"],
    "cp1253": ["αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ"],
}
_SIGNS = "\xa0°±µ×€§©®«»–—‘’“”„…•·№"
_SAVE_AGAIN = "Save it again as UTF-8 text."
_HASHES: ContextVar[dict[Path, str] | None] = ContextVar("hashes", default=None)
_OUTPUTS: ContextVar[Sequence[tuple[str, Path]]] = ContextVar("outputs", default=())


@contextmanager
def hashing() -> Iterator[dict[Path, str]]:
    """Gathers the SHA-256 of each file that is read inside."""
    hashes: dict[Path, str] = {}
    token = _HASHES.set(hashes)
    try:
        yield hashes
    finally:
        _HASHES.reset(token)


@contextmanager
def refusing_to_read(outputs: Sequence[tuple[str, Path]]) -> Iterator[None]:
    """Makes it an error to read a file that will be overwritten. Each output is a flag and its path."""
    token = _OUTPUTS.set(outputs)
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


def read_text(path: Path, most_bytes: int) -> str:
    return decode(read_bytes(path, most_bytes), str(path))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The content of an ordinary file. Pipes and devices are never opened, since they may never end."""
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"it is {kind}, not a file", "Give the path of a saved file.", file=str(path))
        with path.open("rb") as file:
            content = file.read(min(most_bytes, path.stat().st_size) + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError("there is no such file", _nearest_file(path), file=str(path)) from None
    except (OSError, ValueError) as error:
        cause = f"it cannot be read ({getattr(error, 'strerror', None) or error})"
        raise InputError(cause, "Check the path, and that you may read it.", file=str(path)) from None
    check_apart(path, _OUTPUTS.get())
    if len(content) > most_bytes:
        cause = f"it is larger than the limit of {most_bytes / 1e6:g} MB"
        raise InputError(cause, "Check that it is the right file, or make it smaller.", file=str(path))
    if (hashes := _HASHES.get()) is not None:
        hashes[path] = hashlib.sha256(content).hexdigest()
    return content


def decode(content: bytes, file: str) -> str:
    """Text with no byte-order mark, composed accents, and lines that end in a line feed."""
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"it is not valid {encoding} text", _SAVE_AGAIN, file=file, line=line) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS programs end a file with Ctrl-Z.
    if "\x00" in text:
        raise InputError("it is not a text file", _SAVE_AGAIN, file=file)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > min(len(content), 2000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """The code page in which the words look most like those of one language."""
    words = {
        word
        for run in islice(re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,40}", content), 2000)
        for word in re.findall(rb"[A-Za-z]*[\x80-\xff].*", content[max(run.start() - 2, 0) : run.end()])
    }
    scores: Counter[str] = Counter()
    for page, alphabets in (_LATIN | _OTHER_SCRIPTS).items():
        spelt = [word.decode(page, "replace") for word in words]
        scores[page] = max(
            sum(_language_score(word, each, page in _LATIN) for word in spelt) for each in alphabets
        )
    return scores.most_common(1)[0][0]


def _language_score(word: str, alphabet: str, latin: bool) -> int:
    """How much the word looks like that language: a point for each of its letters, less one for others."""
    if re.match("[cdk]?m[²³]", word):
        return 1
    letters = [letter for letter in word if not letter.isascii() and letter not in _SIGNS]
    has_ascii = re.search("[A-Za-z]", word) is not None
    if (len(letters) > 2 and not has_ascii) if latin else has_ascii:
        return -len(letters)
    odd_case = sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    return sum(1 if c in alphabet or c.lower() in alphabet else -1 for c in letters) - odd_case


def _nearest_file(path: Path) -> str:
    try:
        names = {other.name.casefold(): other.name for other in islice(path.parent.iterdir(), 2000)}
    except (OSError, ValueError):
        names = {}
    nearest = get_close_matches(path.name.casefold(), names, n=1, cutoff=0.8)
    return f"Did you mean {names[nearest[0]]!r}?" if nearest else "Check the path."
