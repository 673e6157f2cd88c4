"""Numbers with as many digits as they deserve."""

import math

SIGNIFICANT = 7  # of a formula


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


def interval(low: float | None, high: float | None, stderr: float | None) -> str:
    low, high = (math.nan if end is None else end for end in (low, high))
    if math.isnan(low) and math.isnan(high):
        return "-"
    if not math.isfinite(high):
        return f"above {figure(low, low / 10)}"
    scale = stderr if stderr and math.isfinite(stderr) else (high - low) / 4
    return f"{figure(low, scale)} to {figure(high, scale)}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return f"{share:+,.0%}" if abs(share) >= 1 else f"{share:+.1%}" if abs(share) >= 0.01 else f"{share:+.2%}"
