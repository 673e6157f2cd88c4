"""A kind of spare part, which is kept in stock and ordered again as it is used."""

from simwds.model.description import Count, Description
from simwds.model.law_forms import TimeLaw


class Spare(Description):
    stock: Count
    lead_time: TimeLaw
