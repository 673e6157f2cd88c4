"""From a run's summary to the rows that users read."""

import pandas as pd

from simwds.engine.estimation.estimator import of_replications
from simwds.engine.estimation.over_draws import OverDraws
from simwds.engine.estimation.summary import Summary


def estimates(summary: Summary) -> pd.DataFrame:
    """Under doubt, the errors are of the draws too, and there are plausible ranges."""
    return OverDraws(summary).rows if summary.by_draw else of_replications(summary)
