"""What is left of the values for unlimited storage where a tank can run dry.

Failures and repairs take no notice of tanks, so in every history a dry tank can only take water away.
"""

from simwds.exact.figures import Figure

FALLING = {
    "reliability",
    "node_reliability",
    "mean_lifetime",
    "limit_availability",
    "limit_node_availability",
}
RISING = {"unreliability", "limit_unserved_share"}


def as_bound(figure: Figure) -> Figure | None:
    """None where the figure says nothing of a network whose tanks can empty."""
    if figure.measure not in FALLING | RISING:
        return None
    if figure.kind == "approximation":
        return figure
    side = "upper_bound" if figure.measure in FALLING else "lower_bound"
    return figure._replace(kind=side) if figure.kind in ("exact", side) else None
