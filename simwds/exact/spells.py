"""The mean lengths of the system's spells up and down in the long run, which follow from other figures."""

from collections.abc import Iterator
from functools import partial

from simwds.exact.answers import Answers
from simwds.exact.figures import LEAST_COUNT, Figure, Unsolved

SHARES = {"mean_up_time": "limit_availability", "mean_down_time": "limit_unavailability"}


def seek_mean_spells(answers: Answers) -> None:
    """Each is its share of time over the frequency of failures. With a horizon, they cover the window."""
    for frequency in answers.given("failure_frequency"):
        answers.seek(" ".join(SHARES), partial(_mean_spells, answers, frequency))


def _mean_spells(answers: Answers, frequency: Figure) -> Iterator[Figure]:
    if frequency.value < LEAST_COUNT:
        raise Unsolved("in the long run there are no system failures")
    for measure, share in SHARES.items():
        for figure in answers.given(share):
            if figure.kind == "exact":
                yield frequency._replace(
                    measure=measure, value=figure.value / frequency.value, weight=frequency.value
                )
