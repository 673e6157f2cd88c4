"""Guzynin and Guzynin: paths, cuts and bounds on a ring network."""

from page import Page, bundled

import simwds

from . import curves, printed


def write(page: Page) -> None:
    page.heading("Guzynin: paths, cuts and bounds on a ring", level=1)
    page.say("""Guzynin and Guzynin, "Reliability of Water Supply Networks", ask whether water still gets from
        one source to one consumer after a year without repairs. Their pipes pass water one way. They find the
        minimal paths and cuts, bound the reliability with each (Esary and Proschan), and expand the paths for
        its exact value. The scenario is [guzynin.yaml](../scenarios/guzynin.yaml), whose graph is rebuilt
        from their paths. `simwds solve guzynin.yaml --out guzynin.png` gives the paths, cuts, bounds,
        polynomials and curves.""")
    solved = simwds.solve(bundled("guzynin"))
    printed.figures(page, solved)
    printed.cuts(page, solved)
    curves.figures(page, solved)
