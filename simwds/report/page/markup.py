"""Sentences as HTML. What simwds marks with backticks becomes code."""

from markupsafe import Markup

from simwds.report.marks import Marks
from simwds.result import Result


class Sentences:
    def __init__(self, result: Result) -> None:
        self._marks = Marks.of(result)

    def __call__(self, text: str) -> Markup:
        pieces = self._marks.pieces(text)
        return Markup().join(
            Markup("<code>{}</code>").format(piece) if is_key else piece for piece, is_key in pieces
        )
