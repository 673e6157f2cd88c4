"""How a CSV file is encoded, so that both Excel and programs can have theirs.

Excel takes a file for UTF-8 only if it begins with a byte-order mark. Many programs, Python's `csv` among
them, take that mark for part of the first heading. No one file suits both, so the name says which it is for.
"""

from pathlib import Path

FOR_EXCEL = ".excel.csv"


def csv_encoding(path: Path) -> str:
    return "utf-8-sig" if path.name.lower().endswith(FOR_EXCEL) else "utf-8"


def csv_notes(path: Path, text: str) -> list[str]:
    """What to know of a CSV file of that name, with that text in it."""
    if text.isascii() or csv_encoding(path) != "utf-8":
        return []
    return [f"Excel will garble its accents. For Excel, name it {path.stem}{FOR_EXCEL}."]


def inert(text: str | None) -> str | None:
    """Spreadsheets run a cell that begins like a formula. An apostrophe keeps it text."""
    return f"'{text}" if isinstance(text, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text
