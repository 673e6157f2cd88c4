"""Questions that take several runs, or a run and a formula, to answer."""
