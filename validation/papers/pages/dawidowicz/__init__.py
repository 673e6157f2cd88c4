"""Dawidowicz and Czapczuk: the readiness of rural networks, by partial review."""

from page import Page

from . import method, regressions
from .paper import LEAST_SHARE, VALVES_EVERY


def write(page: Page) -> None:
    page.heading("Dawidowicz and Czapczuk: the readiness of rural networks", level=1)
    page.say(f"""Dawidowicz and Czapczuk, "The reliability of rural water distribution systems in relation to
        the layout of the pipework within the network", find the readiness K, the long-run share of time up,
        by a partial review: they shut one section at a time, solve the hydraulics at the peak hour, and add
        up the chances of the states that pass. Valves are at most {VALVES_EVERY} m apart, and demand goes by
        length. A state fails when the shortfall passes N_gr, which is {VALVES_EVERY} m over the length that
        is not in transit. We read their eq. 2 as making N_gr at least {LEAST_SHARE:.0%}.""")
    page.say("""Their networks are not published, so **every village on this page is generated**. The page can
        test their method and the form of their regressions, but cannot reproduce their coefficients.""")
    method.figures(page)
    regressions.figures(page)
