"""A result's tables in LaTeX, ruled with booktabs, to be brought into a manuscript by `\\input`."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from simwds.report.paper.content import content_of, one_line
from simwds.report.table import Table
from simwds.result import Result

PREAMBLE = r"% The preamble needs \usepackage{booktabs}, and for accents \usepackage[T1]{fontenc}."
SPECIAL = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\UseTextSymbol{T1}{\textquotedbl}",
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # The end of the row above would take them as its own.
}
SIGNS = {
    **{"±": r"\pm", "×": r"\times", "−": "-", "∞": r"\infty", "✓": r"\surd", "²": "^2", "³": "^3"},
    **{"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "→": r"\rightarrow"},
    **{"α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "λ": r"\lambda", "μ": r"\mu", "σ": r"\sigma"},
}
SPELLINGS = str.maketrans(SPECIAL | {sign: f"${formula}$" for sign, formula in SIGNS.items()})
LIGATURE = re.compile(r"([-,'])(?=\1)")  # Two hyphens would be a dash, and two commas a quotation mark.
BEYOND_PDFLATEX = re.compile("[^\x00-\u017f\u0218-\u021b–—‘’‚“”„•…‰€]")

MOST_LINES = 36  # of one float, which cannot run over a page
PAGE_POINTS = 345  # the width of the text in LaTeX's own `article`, which is narrower than most
GAP_POINTS = 8  # between columns
LETTER_POINTS = {"small": 4.7, "footnotesize": 4.3, "scriptsize": 4.0}  # the width of a digit, by size
NARROWEST = 20  # letters, of a column of words that is wrapped
SIGN_WIDTHS = {"%": 1.7, "±": 1.6, "+": 1.6, "-": 1.6, "e": 2.5, ".": 0.6, ",": 0.6, " ": 0.7}  # in digits
BREAK = re.compile(r" (?=\(|±|to )")  # where a figure with its interval may go on to another line


class Setting(NamedTuple):
    """How a table is made to fit the page."""

    size: str
    columns: list[str]
    widths: list[int]  # in letters


def write_latex(result: Result, path: Path) -> list[str]:
    text = latex(result)
    path.write_text(text, encoding="utf-8")
    typeset = "".join(line for line in text.splitlines() if not line.startswith("%"))
    if foreign := BEYOND_PDFLATEX.search(typeset):
        return [f"pdfLaTeX has no letter {foreign[0]}. Use LuaLaTeX or XeLaTeX, with a font that has it."]
    return []


def latex(result: Result) -> str:
    content = content_of(result)
    blocks = ["\n".join([PREAMBLE, *(f"% {one_line(note)}" for note in content.notes)])]
    for table in content.tables:
        subject = ". ".join(part.removesuffix(".") for part in (content.title, table.title) if part)
        setting = _setting(table)
        for part, rows in enumerate(_floats(table, setting)):
            caption = f"{subject}, continued." if part else f"{subject}. {content.basis}"
            blocks.append("\n".join(_float(table._replace(title=caption, cells=rows), setting)))
    return "\n\n".join(blocks) + "\n"


def escaped(text: str) -> str:
    return LIGATURE.sub(r"\1{}", one_line(text).translate(SPELLINGS))


def _figures(text: str) -> str:
    """With true minus signs and powers of ten."""
    powers = re.sub(r"(?<=\d)e\+?(-?)0*(\d+)\b", r"${}\\times10^{\1\2}$", escaped(text))
    return "--" if text == "-" else re.sub(r"(?<![^\s(])-(?=[\d$])", "$-$", powers)


def _setting(table: Table) -> Setting:
    """The largest type in which it fits, once words are wrapped. In the smallest, figures may wrap too."""
    natural, narrowest = zip(
        *map(_widths, table.headings, zip(*table.cells, strict=True), table.numeric), strict=True
    )
    wordy = [place for place, is_numeric in enumerate(table.numeric) if not is_numeric]
    least = [narrowest[place] if place in wordy else width for place, width in enumerate(natural)]
    rooms = {size: (PAGE_POINTS - GAP_POINTS * len(least)) / each for size, each in LETTER_POINTS.items()}
    size = next((size for size, room in rooms.items() if sum(least) <= room), "scriptsize")
    for place in sorted(range(len(least)), key=lambda place: narrowest[place] - least[place]):
        if sum(least) > rooms[size]:
            least[place] = narrowest[place]
    widths = [natural[place] if place in wordy else width for place, width in enumerate(least)]
    while sum(widths) > max(rooms[size], sum(least)):
        widths[max(wordy, key=widths.__getitem__)] -= 1
    columns = [
        rf"p{{{width * LETTER_POINTS[size] / PAGE_POINTS:.2f}\linewidth}}" if width < whole else align
        for width, whole, align in zip(widths, natural, map(_alignment, table.numeric), strict=True)
    ]
    return Setting(size, columns, widths)


def _widths(heading: str, cells: Sequence[str], is_numeric: bool) -> tuple[int, int]:
    """Of a column, in letters: with each cell on one line, and wrapped."""
    headed = max(1, *map(len, heading.split() or [""]), min(len(heading), len(heading) // 3 + 4))
    if not is_numeric:
        natural = max(headed, *map(len, cells))
        return natural, min(natural, NARROWEST)
    pieces = [piece for cell in cells for piece in BREAK.split(cell)]
    return max(headed, *map(_in_digits, cells)), max(headed, *map(_in_digits, pieces))


def _in_digits(figure: str) -> int:
    return math.ceil(sum(SIGN_WIDTHS.get(letter, 1) for letter in figure))


def _alignment(is_numeric: bool) -> str:
    return "r" if is_numeric else "l"


def _floats(table: Table, setting: Setting) -> Iterator[list[list[str]]]:
    """The rows, in parts that each fit a page."""
    rows: list[list[str]] = []
    lines = 0
    for row in table.cells:
        height = max(len(textwrap.wrap(cell, width)) for cell, width in zip(row, setting.widths, strict=True))
        if rows and lines + height > MOST_LINES:
            yield rows
            rows, lines = [], 0
        rows.append(row)
        lines += height
    yield rows


def _float(table: Table, setting: Setting) -> Iterator[str]:
    yield r"\begin{table}[htbp]"
    yield rf"  \caption{{{escaped(table.title)}}}"
    yield rf"  \centering\{setting.size}\setlength{{\tabcolsep}}{{{GAP_POINTS // 2}pt}}"
    yield rf"  \begin{{tabular}}{{@{{}}{''.join(setting.columns)}@{{}}}}"
    yield r"    \toprule"
    headings = map(_heading, table.headings, setting.widths, table.numeric)
    yield _row(list(map(_over_a_column, headings, setting.columns, table.numeric)))
    yield r"    \midrule"
    for row in table.cells:
        yield _row(list(map(_cell, row, setting.columns, table.numeric)))
    yield r"    \bottomrule"
    yield r"  \end{tabular}"
    yield r"\end{table}"


def _row(cells: list[str]) -> str:
    start = "{}" if cells[0].startswith("(") else ""  # which a rule would take as its own
    end = r"\tabularnewline" if cells[-1].startswith(r"\ragged") else r"\\"  # Ragged text redefines \\.
    return f"    {start}{' & '.join(cells)} {end}"


def _cell(text: str, column: str, is_numeric: bool) -> str:
    if not column.startswith("p"):
        return _figures(text) if is_numeric else escaped(text)
    if is_numeric:
        return r"\raggedleft " + " ".join(rf"\mbox{{{_figures(piece)}}}" for piece in BREAK.split(text))
    return rf"\raggedright {escaped(text)}"


def _over_a_column(heading: str, column: str, is_numeric: bool) -> str:
    return rf"\raggedleft {heading}" if is_numeric and column.startswith("p") else heading


def _heading(text: str, width: int, is_numeric: bool) -> str:
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    if len(lines) < 2:
        return escaped(text)
    stacked = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{_alignment(is_numeric)}@{{}}}}{stacked}\end{{tabular}}"
