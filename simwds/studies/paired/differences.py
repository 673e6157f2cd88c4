"""Differences between scenarios that were run on the same random numbers.

A run is cut into sections of consecutive replications. How the difference between two runs varies over
the sections gives its standard error: by the jackknife for means, ratios and spreads, and from each
section's own value for quantiles. So runs need not be made side by side, and no replication is kept.
Under doubt the sections are groups of draws, so that the error is that of the draws too.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.estimator import Estimator, column_of
from simwds.engine.estimation.intervals import TAIL, Estimate, student, unseen
from simwds.engine.estimation.long_tails import LongTail, allowing_for, long_tails
from simwds.engine.estimation.over_draws import OverDraws
from simwds.engine.estimation.summary import SectionedSummary
from simwds.engine.planning.plan import Plan
from simwds.measures import measures_with
from simwds.model.description import Array
from simwds.result import KEYS, QUALIFIERS, ROUNDING
from simwds.studies.paired.true_differences import PLAUSIBLE, RunByDraw, TrueDifferences

DIFFERENCE_COLUMNS = ("scenario", *KEYS, "value", "stderr", "low", "high", "baseline", "relative", "unit")
RELATIVE_ENDS = ("relative_low", "relative_high")
TAIL_EVENTS, MOST_DEPARTURES = 5, 10  # set by the coverage of exponential against lognormal repairs


class SectionedRun(NamedTuple):
    rows: pd.DataFrame
    sections: Array  # [row, section]: values whose mean has the row's own sampling error
    replications: int
    cautions: list[str]
    by_draw: RunByDraw | None = None

    @classmethod
    @np.errstate(invalid="ignore")
    def of(cls, summary: SectionedSummary) -> "SectionedRun":
        plan, count = summary.plan, summary.tallies.count
        if summary.by_draw:
            over_draws = OverDraws(summary)
            rows, notes, by_draw = over_draws.rows, over_draws.notes_on_draws, RunByDraw.of(over_draws)
            sections = _section_values(summary) if len(summary.sections) > 1 else over_draws.group_values
        else:
            rows, notes, by_draw, sections = estimates(summary), [], None, _section_values(summary)
        notes += cautions(plan, rows, count)
        run = cls(with_unseen(plan, rows, count), sections, count, notes, by_draw)
        # Hours with no solution are no answer to compare. The notes tell of them.
        return (
            run.only(~rows["measure"].isin(measures_with(is_of_the_run=True)))
            if plan.columns.unsolved
            else run
        )

    def only(self, chosen: pd.Series) -> "SectionedRun":
        rows = self.rows[chosen].reset_index(drop=True)
        by_draw = self.by_draw.only(chosen.to_numpy()) if self.by_draw else None
        return self._replace(rows=rows, sections=self.sections[chosen.to_numpy()], by_draw=by_draw)

    def of_the_whole(self, measure: str) -> "SectionedRun":
        """Its one row of that measure for the whole system and the whole window."""
        return self.only((self.rows["measure"] == measure) & self.rows[list(QUALIFIERS)].isna().all(axis=1))


def _section_values(summary: SectionedSummary) -> Array:
    count = len(summary.sections)
    others = [summary.tallies.less(each) if count > 1 else each for each in summary.sections]
    left_out = [column_of(Estimator(summary.plan, rest, values_only=True).rows(), "value") for rest in others]
    quantiles = [each.ravel() for each in summary.section_quantiles]
    return np.hstack([(1 - count) * np.array(left_out), quantiles]).T


def with_unseen(plan: Plan, rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    """A run's rows, with how far below and above each value long tails may put the truth."""
    tails = long_tails(plan, rows, replications)
    points = rows.assign(low=rows["value"], high=rows["value"])

    def moved(by: list[LongTail]) -> pd.DataFrame:
        ends = allowing_for(by, points)[["low", "high"]]
        return ends.sub(rows["value"], axis=0).abs().fillna(0.0)

    # A tail with no limit leaves that side open, even though a share's own interval stops at 1.
    hidden = moved(tails).mask(moved([tail for tail in tails if tail.is_open]) > 0, np.inf)
    return rows.assign(unseen_below=hidden["low"], unseen_above=hidden["high"])


class Side(NamedTuple):
    """One run's figures, for the rows that both runs have."""

    value: Array
    stderr: Array
    low: Array
    high: Array
    unseen_below: Array  # how far a long tail may put the truth beyond what the sample shows
    unseen_above: Array
    event: Array  # what one more event would add to the value
    room: Array  # what may be added by replications too rare to have been seen
    deviations: Array  # [row, section], from the mean of the sections

    @classmethod
    def of(cls, run: SectionedRun, places: pd.Series) -> "Side":
        rows = run.rows.iloc[places]
        sections = run.sections[places]
        value, stderr, low, high, below, above = (rows[name].to_numpy(float) for name in cls._fields[:6])
        level = np.where(rows["measure"].isin(measures_with(falls_from_one=True)), 1 - value, value)
        event = np.where(level > 0, stderr**2 / level, 0.0)
        # The mean of a length has no noise from the number of events, which is about half of a total's.
        event = np.where(rows["measure"].isin(measures_with(kind="mean length")), 2 * event, event)
        # Each such replication differs by an event, or by a standard deviation if that is more.
        count = run.replications
        room = unseen(count) * np.fmax(event * count, stderr * np.sqrt(count))
        deviations = sections - sections.mean(axis=1, keepdims=True)
        return cls(value, stderr, low, high, below, above, event, room, deviations)

    def times(self, factor: Array) -> "Side":
        figures = [np.where(factor == 0, 0.0, each * factor) for each in self[:-1]]
        return Side._make([*figures, self.deviations * factor[:, None]])


class Margin(NamedTuple):
    """A difference's standard error, and how far its interval reaches each way."""

    stderr: Array
    down: Array
    up: Array


@np.errstate(all="ignore")
def differences(base: SectionedRun, other: SectionedRun, identical: bool = False) -> pd.DataFrame:
    """Each row that both have, as the other less the base, and as a share of the base.

    `is_open` marks the rows with no interval, or with an end that the replications do not set.
    Scenarios that are known to be `identical` differ by 0 for certain. Under doubt, the rows also have a
    plausible range, `chance_lower` and `chance_higher`.
    """
    both = base.rows.reset_index().merge(other.rows.reset_index(), on=[*KEYS, "unit"], suffixes=("_base", ""))
    first, second = Side.of(base, both["index_base"]), Side.of(other, both["index"])
    value = second.value - first.value
    is_quantile = both["quantile"].notna().to_numpy()
    margin = _margin(first, second, is_quantile, np.fmax(first.room, second.room))
    down = margin.down + second.unseen_below + first.unseen_above
    up = margin.up + second.unseen_above + first.unseen_below
    # No difference lies beyond what the two runs' own intervals allow.
    low, high = second.low - first.high, second.high - first.low
    low, high = np.fmax(value - down, low), np.fmin(value + up, high)
    relative = np.where(np.isfinite(first.value) & (first.value != 0), value / first.value, np.nan)
    ratio = _ratio(first, second, is_quantile)
    # The share takes the sign of the difference where that is clear, and otherwise may be 0.
    least, most = ratio.low - 1, ratio.high - 1
    rows = both[[*KEYS, "unit"]].assign(
        value=value,
        stderr=margin.stderr,
        low=low,
        high=high,
        baseline=first.value,
        relative=relative,
        relative_stderr=ratio.stderr,
        relative_low=np.where(low > 0, np.fmax(least, low / first.high), np.minimum(least, 0)),
        relative_high=np.where(high < 0, np.fmin(most, high / first.high), np.maximum(most, 0)),
        is_open=~np.isfinite(value + down + up),
    )
    if identical:
        rows.loc[value == 0, ["stderr", "low", "high", *RELATIVE_ENDS]] = 0.0
        rows["is_open"] = value != 0
    rows.loc[np.isnan(relative), list(RELATIVE_ENDS)] = np.nan
    if not (base.by_draw and other.by_draw):
        return rows
    pair = base.by_draw.only(both["index_base"].to_numpy()), other.by_draw.only(both["index"].to_numpy())
    in_doubt = TrueDifferences.of(*pair).columns()
    # A sign that is all but sure in each draw would show in the mean. If it does not, it is the noise's.
    is_sure = in_doubt[["chance_lower", "chance_higher"]].max(axis=1) > 1 - TAIL
    in_doubt.loc[is_sure & (low < 0) & (high > 0)] = np.nan
    # Runs that never differed may do so in an event that neither saw.
    is_same = (np.abs(value) <= ROUNDING * np.abs(first.value)) & ~is_quantile
    return rows.join(in_doubt.mask(pd.Series(is_same), 0.0 if identical else np.nan, axis="index"))


def negated(rows: pd.DataFrame) -> pd.DataFrame:
    """Rises as falls. The ends of each interval change places, and a 0 stays without a sign."""
    turned = {name: 0.0 - rows[name] for name in ("value", "relative") if name in rows}
    for low, high in (("low", "high"), RELATIVE_ENDS, PLAUSIBLE):
        if low in rows:
            turned |= {low: 0.0 - rows[high], high: 0.0 - rows[low]}
    return rows.assign(**turned)


def relative_fall(base: SectionedRun, other: SectionedRun) -> pd.DataFrame:
    """The share by which each row is lower in the other run."""
    rows = differences(base, other)
    return rows.assign(
        value=0.0 - rows["relative"],
        stderr=rows["relative_stderr"],
        low=0.0 - rows["relative_high"],
        high=0.0 - rows["relative_low"],
    )


def _covariance(first: Array, second: Array) -> Array:
    """Of the means of two sets of deviations."""
    count = first.shape[1]
    return (first * second).sum(axis=1) / np.float64(count * (count - 1))


def _margin(first: Side, second: Side, is_quantile: Array, room: Array) -> Margin:
    """Student's interval, widened for events that the runs saw seldom or never.

    `room` is what may be missing from a figure that never varied. It is 0 where nothing gives it a size.
    """
    deviations = second.deviations - first.deviations
    count = deviations.shape[1]
    variance = _covariance(deviations, deviations)
    is_unvaried = np.sqrt(variance) <= ROUNDING * np.maximum(first.value, second.value)
    stderr = np.sqrt(np.where(is_quantile, np.maximum(variance, _by_own_errors(first, second)), variance))
    # Of k like events, Poisson's upper limit is near k + 1.96 √k + 2. The skew gives the size of one.
    event = _covariance(deviations**2, deviations) / variance / count
    event = np.where(is_unvaried | is_quantile, 0.0, event)
    down, up = (student(count) * stderr + 2 * np.maximum(sign * event, 0) for sign in (-1, 1))
    down, up = np.maximum(down, _in_the_tails(second, first)), np.maximum(up, _in_the_tails(first, second))
    # A run that saw no event adds its own interval, or less if the other shows that events are small.
    most = np.where(room > 0, room, np.inf)
    for is_still, below, above in (
        (first.stderr == 0, first.high - first.value, first.value - first.low),
        (second.stderr == 0, second.value - second.low, second.high - second.value),
    ):
        down = np.hypot(down, np.where(is_still, np.fmin(below, most), 0.0))
        up = np.hypot(up, np.where(is_still, np.fmin(above, most), 0.0))
    least = np.where(is_unvaried & (first.stderr > 0) & (second.stderr > 0), room, 0.0)
    return Margin(stderr, np.maximum(down, least), np.maximum(up, least))


def _in_the_tails(lower: Side, upper: Side) -> Array:
    """How far one run may be above the other because of extreme values that neither drew.

    The allowance is a few events, or the runs' own intervals if a tail is too long to estimate. It shrinks
    as the runs come closer to being proportional, because their laws then have the same shape.
    """
    has_tail = upper.unseen_above + lower.unseen_below > 0
    unpaired = np.hypot(upper.high - upper.value, lower.value - lower.low)
    allowance = np.where(has_tail, unpaired, TAIL_EVENTS * np.fmax(lower.event, upper.event))
    a, b = lower.deviations / lower.value[:, None], upper.deviations / upper.value[:, None]
    departure = np.sqrt(_covariance(a - b, a - b)) * np.maximum(lower.value, upper.value)
    return np.nan_to_num(np.minimum(allowance, MOST_DEPARTURES * departure))


def _by_own_errors(first: Side, second: Side) -> Array:
    """The variance of a difference of quantiles. Small sections understate each one's own error."""
    a, b = first.deviations, second.deviations
    spreads = np.sqrt(_covariance(a, a) * _covariance(b, b))
    correlation = np.where(spreads > 0, np.minimum(_covariance(a, b) / spreads, 1.0), 0.0)
    return (second.stderr - first.stderr) ** 2 + 2 * (1 - correlation) * first.stderr * second.stderr


def _ratio(first: Side, second: Side, is_quantile: Array) -> Estimate:
    """The second over the first, with Fieller's interval: each r for which second − r × first may be 0."""
    ratio = second.value / first.value
    t = student(first.deviations.shape[1])
    scaled = first.times(ratio)
    rest = _margin(scaled, second, is_quantile, np.where(second.room > 0, second.room, first.room))
    # The step d from the ratio to each end solves square × d² + 2 × cross × d = reach².
    square = first.value**2 - (t * first.stderr) ** 2
    cross = t**2 * _covariance(second.deviations - scaled.deviations, first.deviations)
    fall = rest.down**2 / (np.sqrt(cross**2 + square * rest.down**2) - cross)
    rise = rest.up**2 / (np.sqrt(cross**2 + square * rest.up**2) + cross)
    least = np.select([rest.down == 0, fall > 0], [ratio, ratio - fall], 0.0)
    most = np.select([rest.up == 0, (square > 0) & (rise > 0)], [ratio, ratio + rise], np.inf)
    # What a long tail hides may lie in either run.
    largest = first.value + first.unseen_above
    smallest = np.maximum(first.value - first.unseen_below, 0)
    least = (least * first.value - second.unseen_below) / largest
    most = (most * first.value + second.unseen_above) / smallest
    least, most = np.fmax(least, second.low / first.high), np.fmin(most, second.high / first.low)
    has_interval = ~np.isnan(rest.stderr)
    least, most = (np.where(has_interval, end, np.nan) for end in (np.fmax(least, 0.0), most))
    return Estimate(ratio, rest.stderr / first.value, least, most)
