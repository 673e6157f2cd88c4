"""Kołowrocki, Tchórzewska-Cieślak and Piegdoń: three mains under a semi-Markov operation process."""

from page import Page

from . import lifetime, printed, total_time


def write(page: Page) -> None:
    page.heading("Kołowrocki et al.: three mains under changing operation", level=1)
    page.say("""Kołowrocki, Tchórzewska-Cieślak and Piegdoń, "Modelling reliability of water supply network",
        study three mains that are never repaired. All are needed in operation states z1 and z2, and any two
        in z3 and z4. The paper gives the mean sojourns with no unit and no law. Here they are hours, and
        exponential unless a table says otherwise. The scenario is
        [kolowrocki.yaml](../scenarios/kolowrocki.yaml), which holds the matrices as printed. Its parameter
        `slow` scales every sojourn, and `cv` sets their spread. "Recomputed" means `simwds solve`.""")
    lifetime.headline(page)
    printed.figures(page)
    printed.misprints(page)
    lifetime.speed(page)
    lifetime.shape(page)
    total_time.normality(page)
