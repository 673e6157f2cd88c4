"""Numbers with as many digits as they deserve."""

import math

SIGNIFICANT = 7  # digits of a value that has no standard error


def decimals(stderr: float) -> int | None:
    """The decimal places that show two digits of a standard error."""
    return 1 - math.floor(math.log10(stderr)) if 0 < stderr < math.inf else None


def figure(value: float | None, stderr: float | None = math.nan) -> str:
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    places = decimals(stderr or math.nan)
    if places is None or value == 0:
        nines = -math.floor(math.log10(1 - value)) - 1 if 0.9 < value < 1 else 0
        return f"{value:,.{min(SIGNIFICANT + nines, 15)}g}"
    if abs(value) < 1e-4 or abs(value) >= 1e12:
        return f"{value:.{min(max(places + math.floor(math.log10(abs(value))), 1), 14)}e}"
    return f"{round(value, places):,.{min(max(places, 0), 15)}f}"


def interval(low: float, high: float, stderr: float) -> str:
    """An interval may lack either end. JSON stores an infinite one as null, which comes back as NaN."""
    if not math.isfinite(low):
        return f"below {figure(high, abs(high) / 10)}" if math.isfinite(high) else "-"
    if not math.isfinite(high):
        return f"above {figure(low, abs(low) / 10)}"
    scale = stderr if stderr and math.isfinite(stderr) else (high - low) / 4
    if low > 0 and high > 1000 * low:
        return f"{figure(low, low / 10)} to {figure(high, high / 10)}"
    return f"{figure(low, scale)} to {figure(high, scale)}"


def percent(share: float | None, keeps_a_digit: bool = False) -> str:
    """With `keeps_a_digit`, a share that is not 0 never reads as 0.00%."""
    if share is None or not math.isfinite(share):
        return "-"
    if abs(share) >= 1:
        return f"{share:+,.0%}"
    if 0 < abs(share) < 1e-4 and keeps_a_digit:
        return f"{100 * share:+.1g}%"
    return f"{share:+.1%}" if abs(share) >= 0.01 else f"{share:+.2%}"


def rounded(value: float, digits: int) -> str:
    """That many significant digits, and more where a percentage would otherwise read as 100."""
    if value == 0 or not math.isfinite(value):
        return figure(value)
    nines = -math.floor(math.log10(100 - value)) if 99 < value < 100 else 0
    places = min(digits + nines, 15) - 1 - math.floor(math.log10(abs(value)))
    said = _to_places(value, places)
    return said.rstrip("0").removesuffix(".") if "." in said and "e" not in said else said


def with_margin(value: float, low: float, high: float) -> str:
    """`41 ± 1`, to the digits that the interval supports. A lopsided interval is given by its ends."""
    if low > 0 and not math.isfinite(high):
        return f"at least {_rounded_down(low)}"
    if not (math.isfinite(low) and math.isfinite(high)):
        return f"about {rounded(value, 2)}"
    if high - low <= 1e-12 * abs(value):
        return rounded(value, 4)
    near, far = sorted([value - low, high - value])
    places = -math.floor(math.log10(far / 2.95))  # so that the digits of the margin are between 3 and 29
    if far > 10 * abs(value) > 0:
        return f"{rounded(value, 2)} ({rounded(low, 2)} to {rounded(high, 2)})"
    if far > 1.5 * near:
        return f"{_to_places(value, places)} ({_to_places(low, places)} to {_to_places(high, places)})"
    said = _to_places(value, places)
    return f"{said} ± {_margin(far, places, said)}"


def _margin(far: float, places: int, value: str) -> str:
    """To the same power of ten as its value, so that the two can be compared: `1.23e-09 ± 0.07e-09`."""
    if not (power := value.partition("e")[2]):
        return _to_places(far, places)
    return f"{far / 10.0 ** int(power):.{max(places + int(power), 0)}f}e{power}"


def plausible(low: float, high: float, value: float = math.nan) -> tuple[str, str, str]:
    """A plausible range's ends and a value within it, to the digits that its width supports."""
    if high - low <= 1e-12 * abs(low):
        return rounded(low, 4), rounded(high, 4), rounded(value, 4)
    if not math.isfinite(high - low):
        return rounded(low, 2), rounded(high, 2), rounded(value, 2)
    places = -math.floor(math.log10((high - low) / 5))  # so that the digits of the width are from 5 to 49
    first, last, middle = (_within_range(each, places, may_vanish=low < 0) for each in (low, high, value))
    return first, last, middle


def plausible_range(low: float, high: float) -> str:
    """`2.7 to 5.3`, or a dash where there is no range."""
    if math.isnan(low) or math.isnan(high):
        return "-"
    first, last, _ = plausible(low, high)
    return first if first == last else f"{first} to {last}"


def _within_range(value: float, places: int, may_vanish: bool) -> str:
    """Two digits at least, and a chance or a percentage does not read as certain."""
    if value == 0 or not math.isfinite(value):
        return figure(value)
    if not may_vanish or round(value, places) == 0:
        places = max(places, 1 - math.floor(math.log10(abs(value))))
    for whole in (1, 100):
        if value < whole == round(value, places):
            places = -math.floor(math.log10(whole - value))
    return _to_places(value, places)


def _rounded_down(value: float) -> str:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return rounded(math.floor(value / step) * step, 2)


def _to_places(value: float, places: int) -> str:
    if value == 0:
        return "0"
    if abs(value) < 1e-6 or abs(value) >= 1e12:
        return f"{value:.{min(max(places + math.floor(math.log10(abs(value))), 0), 14)}e}"
    return f"{round(value, places):,.{min(max(places, 0), 15)}f}"
