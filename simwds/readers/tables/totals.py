"""Finds the rows of a table that are not records: totals, averages and footnotes.

A word alone does not settle it, since `average` and `total failure` may be states of a system. So the
row's place, its blanks and its arithmetic count too.
"""

import re
from collections import Counter

import numpy as np

from simwds.model.description import Array
from simwds.readers.tables.numbers import NO_VALUE, is_numeric

_TOTALS = (
    "(?:sub[- ]?)?totals?|sum|suma|summe|zwischensumme|razem|ogółem|łącznie|gesamt|insgesamt|celkem|totaal"
    "|totale|somme|итого"
)
_STATISTICS = (
    r"average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|st(?:andar)?d\.? ?dev(?:iation)?|overall"
    "|średnia|mittelwert|durchschnitt|anzahl|moyenne|promedio"
)
_TOTAL = re.compile(rf"(?:grand )?(?:{_TOTALS})\W*", re.IGNORECASE)
_OF_A_TOTAL = re.compile(rf"(?<![\w-])(?:{_TOTALS})(?![^\W_]|-)", re.IGNORECASE)
_LABEL = re.compile(rf"(?<![\w-])(?:{_TOTALS}|{_STATISTICS})(?![^\W_]|-)", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"\*|(?:sources?|notes?|źródło|uwagi|quelle|fuente) ?:|(?:exported|generated|printed|created)[ :]"
    r"|page \d|end of |\(?[\d,. ]+ (?:rows?|records?)\b",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"(?:all|overall|whole|entire|network|system)\b|[Σ∑]", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")
MOST_UNNAMED = 5  # rows at the end that are recognised by their arithmetic alone
SHORT_COLUMN = 5000  # cells. It is quicker to read these once than a few of them many times.
LONGEST_FOOTER = 50  # rows
MOST_LABELLED = 2000  # If more rows than this are labelled like totals, they are records.
FEWEST_ADDED = 3  # A figure may equal the sum of fewer numbers by chance.
FEWEST_ADDED_UNMARKED = 8  # the same, for a row that otherwise looks like a record


def summary_rows(columns: list[Array], lines: Array) -> tuple[Array, Array, Array]:
    """Masks of the rows that are totals or the like, of the footnotes, and of records that may be totals."""
    totals, footnotes, in_doubt = np.zeros((3, len(lines)), bool)
    if len(lines) < 2 or not columns:
        return totals, footnotes, in_doubt
    sheet = _Sheet(columns, lines)
    end = sheet.end_of_records()
    for row in range(end, len(lines)):
        (footnotes if sheet.is_footnote(row) else totals)[row] = sheet.labels[row] != ""
    totals[sheet.subtotals(end)] = True
    totals[sheet.closing_sums(np.flatnonzero(~totals & ~footnotes))] = True
    totals[sheet.sums_among_ids(np.flatnonzero(~totals & ~footnotes))] = True
    records = np.flatnonzero(~totals & ~footnotes)
    if len(records) > FEWEST_ADDED + 1:
        in_doubt[records[-1]] = sheet.adds_up(records[-1], records[:-1])
    return totals, footnotes, in_doubt


class _Sheet:
    def __init__(self, columns: list[Array], lines: Array) -> None:
        self.columns = columns
        self.lines = lines
        self.labels = np.full(len(lines), "", object)  # each row's first cell that is not blank
        for column in columns:
            blank = np.flatnonzero(self.labels == "")
            self.labels[blank] = column[blank]
        self._numbers: dict[int, Array] = {}

    def end_of_records(self) -> int:
        """The first row of the footer."""
        end = len(self.lines)
        while end > max(1, len(self.lines) - LONGEST_FOOTER) and self._may_be_footer(end - 1):
            end -= 1
        footer = range(end, len(self.lines))
        return next((row for row in footer if self._opens_footer(row, end)), len(self.lines))

    def subtotals(self, end: int) -> list[int]:
        """Labelled rows among the records that add up those above them, or those below."""
        labels = {label for label in set(self.labels[:end]) if _OF_A_TOTAL.search(str(label))}
        rows = [row for row in range(end) if self.labels[row] in labels] if labels else []
        rows = [row for row in rows if self._is_labelled(row)] if len(rows) <= MOST_LABELLED else []
        if not rows:
            return []
        records = np.delete(np.arange(end), rows)
        groups = np.split(records, np.searchsorted(records, rows))
        found = [
            row
            for row, above, below in zip(rows, groups, groups[1:], strict=False)
            if self._is_out_of_shape(row, records) or self._sums(row, above) or self._sums(row, below)
        ]
        found += [row for row in {rows[0], rows[-1]} - {*found} if self._sums(row, records)]
        # If most rows with such a label are not sums, the label is a name and the few matches are chance.
        return found if 2 * len(found) > len(rows) else []

    def closing_sums(self, rows: Array) -> Array:
        """The last rows, if one is a total of those above them and the rest are their statistics."""
        for first in range(max(FEWEST_ADDED, len(rows) - MOST_UNNAMED), len(rows)):
            records, last = rows[:first], rows[first:]
            others = [row for row in last if not self._is_total(row, records)]
            if len(others) < len(last) and all(self._goes_with_total(row, records) for row in others):
                return last
        return rows[:0]

    def sums_among_ids(self, rows: Array) -> list[int]:
        """Among ids with digits, the rows whose label has none and that add up a group or all the rest."""
        words = {label for label in set(self.labels[rows]) if not _DIGITS.search(str(label))}
        worded = np.array([label in words for label in self.labels[rows]], bool)
        odd, records = rows[worded], rows[~worded]
        if not 0 < len(odd) <= min(LONGEST_FOOTER, len(records)) or len(records) < FEWEST_ADDED:
            return []
        groups = np.split(records, np.searchsorted(records, odd))
        found = [
            row
            for row, above, below in zip(odd, groups, groups[1:], strict=False)
            if any(self.adds_up(row, group) for group in (above, below, records))
        ]
        return found if 2 * len(found) > len(odd) else []

    def adds_up(self, row: int, records: Array) -> bool:
        """Whether a figure in the row is the sum of the records, and not just a repeat of the largest."""
        return any(
            self._is_sum(index, row, records)
            and (1.01 * np.fmax.reduce(self._values(index)[records]) < self._values(index)[row]).any()
            for index in self._places(row)
            if len(records) and _DIGITS.match(str(self.columns[index][row]))
        )

    def _is_total(self, row: int, records: Array) -> bool:
        """Whether the row's sums make it a total. A row that is labelled like the records is never one."""
        label = next((cell for cell in self._filled(row) if not _is_figure(cell)), "")
        if not label:
            return self._is_bare_total(row, records)
        is_sum = self.adds_up(row, records) or (_WHOLE.fullmatch(label) and self._exceeds_sum(row, records))
        if not is_sum or self._is_labelled_alike(row, records):
            return False
        marked = _WHOLE.match(label) is not None or self._is_out_of_shape(row, records)
        return marked or len(records) >= FEWEST_ADDED_UNMARKED

    def _goes_with_total(self, row: int, records: Array) -> bool:
        cells = self._filled(row)
        if all(map(_is_figure, cells)):
            is_apart = len(cells) == 1 or self._is_out_of_shape(row, records)
        else:
            is_apart = not self._is_labelled_alike(row, records)
        return is_apart and (self._is_labelled(row) or self._is_statistic(row, records))

    def _is_labelled_alike(self, row: int, records: Array) -> bool:
        columns = (self.columns[index] for index in self._places(row))
        labels = next(column for column in columns if not _is_figure(str(column[row])))
        return _form(labels[row]) in map(_form, set(labels[records]))

    def _exceeds_sum(self, row: int, records: Array) -> bool:
        """Whether a figure exceeds the records' sum, as a total does when one of its records was lost."""
        columns = map(self._values, self._places(row))
        return any((values[row] > np.nansum(values[records], axis=0)).all() for values in columns)

    def _is_bare_total(self, row: int, records: Array) -> bool:
        """Whether a row with no label holds nothing but the sums of the records."""
        cells = self._filled(row)
        if not (cells and all(map(_is_figure, cells))):
            return False
        marked = len(cells) > 1 or self._is_out_of_shape(row, records)
        if NO_VALUE in cells:
            return set(cells) == {NO_VALUE} and self._is_out_of_shape(row, records)
        enough = marked or len(records) >= FEWEST_ADDED_UNMARKED
        return enough and all(self._is_sum(index, row, records) for index in self._places(row))

    def is_footnote(self, row: int) -> bool:
        cells = self._filled(row)
        return bool(cells) and (_FOOTNOTE.match(cells[0]) is not None or self._is_lone_text(row))

    def _may_be_footer(self, row: int) -> bool:
        return self.labels[row] == "" or self._is_labelled(row) or self.is_footnote(row)

    def _opens_footer(self, row: int, end: int) -> bool:
        label, records = str(self.labels[row]), np.arange(end)
        if not label or self.labels[row] in self.labels[:end]:
            return False
        if not self._is_labelled(row):
            parted = self.lines[row] > self.lines[row - 1] + 1 and " " in label
            return (parted or _FOOTNOTE.match(label) is not None) and self._is_out_of_shape(row, records)
        if _TOTAL.fullmatch(label) or self._is_out_of_shape(row, records):
            return True
        alone = Counter(self.labels[end:])[self.labels[row]] == 1
        return alone and (_OF_A_TOTAL.search(label) is not None or self._is_statistic(row, records))

    def _is_labelled(self, row: int) -> bool:
        """Whether it is a label such as `Total length`, with only figures after it."""
        label, *others = self._filled(row) or [""]
        return _LABEL.search(label) is not None and all(map(_is_figure, others))

    def _is_lone_text(self, row: int) -> bool:
        cells = self._filled(row)
        return len(cells) == 1 and not _is_figure(cells[0]) and not _LABEL.match(cells[0])

    def _is_out_of_shape(self, row: int, records: Array) -> bool:
        """Whether it has a blank where all records are filled, or words where they all have figures."""
        sample = records[:: max(1, len(records) // 200)]
        for column in self.columns if len(sample) else ():
            cell, usual = str(column[row]), map(str, column[sample])
            if not cell and all(usual):
                return True
            if cell and not _is_figure(cell) and all(map(_is_figure, map(str, column[sample]))):
                return True
        return False

    def _sums(self, row: int, records: Array) -> bool:
        return len(records) > 0 and any(self._is_sum(index, row, records) for index in self._places(row))

    def _is_sum(self, index: int, row: int, records: Array) -> bool:
        [figure] = self._some_values(index, np.array([row]))
        # The first few records mostly rule it out, and save reading a long column.
        if not (np.nansum(self._some_values(index, records[:200]), axis=0) <= 1.01 * figure).any():
            return False
        return _agree(np.nansum(self._values(index)[records], axis=0), figure)

    def _is_statistic(self, row: int, records: Array) -> bool:
        for index in self._places(row):
            for figure, values in zip(self._values(index)[row], self._values(index)[records].T, strict=True):
                if len(values := values[~np.isnan(values)]):
                    usual = [values.mean(), np.median(values), values.min(), values.max(), len(values)]
                    usual += [values.std(), values.std(ddof=min(1, len(values) - 1))]
                    if _agree(np.array(usual), figure):
                        return True
        return False

    def _some_values(self, index: int, rows: Array) -> Array:
        column = self.columns[index]
        return self._values(index)[rows] if len(column) <= SHORT_COLUMN else _both_readings(column[rows])

    def _values(self, index: int) -> Array:
        if index not in self._numbers:
            self._numbers[index] = _both_readings(self.columns[index])
        return self._numbers[index]

    def _places(self, row: int) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column[row] != ""]

    def _filled(self, row: int) -> list[str]:
        return [str(self.columns[index][row]) for index in self._places(row)]


def _form(label: object) -> str:
    """The pattern of a label, which is the same for `P7` and `P12`, and for `A` and `B`."""
    return re.sub(r"\b[A-Z]\b", "A", _DIGITS.sub("0", str(label)))


def _is_figure(cell: str) -> bool:
    return cell == NO_VALUE or is_numeric(cell)


def _agree(worked_out: Array, figure: Array) -> bool:
    """Whether the figure equals any of the worked-out values, allowing for the rounding of the cells."""
    return bool((np.isclose(worked_out, figure, rtol=1e-3, atol=0) & (figure != 0)).any())


def _both_readings(cells: Array) -> Array:
    """A row for each cell: its value with a decimal point, and with a decimal comma. NaN if no number."""
    import pandas as pd

    text = pd.Series(cells, dtype=object).map(str).str.replace("[\\s'’\xa0\u202f]", "", regex=True)
    text = text.str.replace(r"([0-9])[A-Za-z]{1,7}$", r"\1", regex=True)  # a unit
    with_point = text.str.replace(",", "")
    with_comma = text.str.replace(".", "").str.replace(",", ".")
    readings = [pd.to_numeric(each, errors="coerce").to_numpy(float) for each in (with_point, with_comma)]
    return np.where(np.isfinite(both := np.column_stack(readings)), both, np.nan)
