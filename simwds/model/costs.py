"""The prices of outages, and the rate at which money that falls later is discounted."""

import math
from collections.abc import Iterator

from simwds.model.description import Description, Id, Number, Share
from simwds.model.errors import InputError
from simwds.model.network.layout import Layout
from simwds.model.units import YEAR

PRICES = ("per_customer_hour", "per_volume", "per_hour_down")


class Costs(Description):
    currency: Id | None = None
    discount_rate: Share = 0.0  # a year
    per_customer_hour: Number = 0.0
    per_volume: Number = 0.0  # of a m³, or in a plant of the unit of its capacities
    per_hour_down: Number = 0.0

    @property
    def prices(self) -> list[str]:
        """Those that are given. One that is 0 at the central values need not be so in every draw."""
        return [key for key in PRICES if key in self.model_fields_set]

    @property
    def decay(self) -> float:
        """What falls t seconds from time 0 is worth exp(−decay × t) of its amount."""
        return math.log1p(self.discount_rate) / YEAR

    def check(self, layout: Layout | None, has_system: bool, has_demand: bool) -> None:
        """Refuses a price that the scenario has nothing to put on."""
        for key, cause, remedy in _lacking(layout, has_system, has_demand):
            if key in self.prices:
                raise InputError(cause, f"{remedy}, or take this price out.", (key,))


def _lacking(layout: Layout | None, has_system: bool, has_demand: bool) -> Iterator[tuple[str, str, str]]:
    if layout is None:
        yield "per_customer_hour", "only a network has customers", "Use `per_hour_down` or `per_volume`"
        if not has_demand:
            yield "per_volume", "no water is wanted, so none is lost", "Give the scenario a `demand`"
        if not has_system:
            yield "per_hour_down", "the system is never down", "Give a state `down: true`"
    elif not has_system:
        for key in PRICES:
            yield (
                key,
                "pipes with no from and to cause no outage",
                "Give them their ends, or a layer its `sources`",
            )
    else:
        if layout.consumers.customers is None and layout.network.customers is None:
            yield "per_customer_hour", "the number of customers is not known", "Give `network.customers`"
        if layout.network.demand is not None and layout.network.service != "extended":
            cause = "the demand is in weights, so the water lost has no volume"
            yield "per_volume", cause, "Use an EPANET file's own demands"
