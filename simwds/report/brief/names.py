"""Plain names for the figures that a study's findings and `leading` call by their ids."""

import re
from collections.abc import Iterable

from simwds.report.wording import Wording, in_a_sentence, spelt_out
from simwds.result import QUALIFIERS, Result, Row, labels

LABEL = re.compile(
    r"(?P<measure>.+?)(?: of (?P<of>.+?))?(?: at (?P<at>[\d.e+-]+))?"
    r"(?: longer than (?P<longer_than>[\d.e+-]+))?(?: \[(?P<quantile>[\d.e+-]+) quantile\])?",
    re.DOTALL,
)


def name_of(row: Row, words: Wording) -> str:
    """A figure's label for the middle of a sentence: `lifetime (5% quantile)`."""
    said = in_a_sentence(words.label({**row, "quantile": None}))
    said = re.sub(r", ((?:in outages|period ending) .*)", r" (\1)", said)
    quantile = row.get("quantile") or 0
    if not quantile > 0:
        return said
    return f"{said} ({'median' if quantile == 0.5 else f'{100 * quantile:.4g}% quantile'})"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def keys_of(label: str) -> Row:
    """The inverse of `result.label`."""
    match = LABEL.fullmatch(label)
    keys = match.groupdict() if match else {"measure": label}
    return {key: text if key in ("measure", "of") else float(text) for key, text in keys.items() if text}


def in_words(texts: Iterable[str], result: Result) -> list[str]:
    """With `spells down longer than 12 hours` in place of `down_spells longer than 12`."""
    words, texts = Wording(result), list(texts)
    own = labels(result.filter(["measure", *QUALIFIERS]).drop_duplicates())
    keyed = {label for label in (*own, *result.attrs.get("leading", ())) if " " in label}
    used = sorted((label for label in keyed if any(label in text for text in texts)), key=len, reverse=True)
    if used:
        pattern = re.compile(rf"(?<![\w.])(?:{'|'.join(map(re.escape, used))})(?!\w|\.\d)")
        texts = [pattern.sub(lambda found: name_of(keys_of(found[0]), words), text) for text in texts]
    return [spelt_out(text) for text in texts]
