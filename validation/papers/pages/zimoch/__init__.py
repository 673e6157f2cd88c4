"""Zimoch: Kraków's failure records."""

from page import Page

from . import rates, register, times


def write(page: Page) -> None:
    page.heading("Zimoch: Kraków's failure records", level=1)
    page.say("""Zimoch, "Reliability Analysis of Water Distribution Subsystem", sorts Kraków's pipes by
        material and function. For each class her Table 2 has a break rate, a mean time to failure Tp, and a
        mean renewal time To, which is a wait plus a repair. The records are not published, so her
        Kruskal-Wallis and χ² tests cannot be repeated. This page derives her other figures from that table. A
        printed figure that does not follow from it is in **bold**. `simwds fit breaks` gives such a table
        from your own records: try it on the invented [register](../scenarios/register.yaml).""")
    times.derived(page)
    times.availabilities(page)
    times.meaning(page)
    rates.limits(page)
    rates.falls(page)
    rates.precision(page)
    register.renewal(page)
