"""What a user should know of how a file is run through the day."""

from collections.abc import Iterator, Sequence

import numpy as np

from simwds.hydraulics.extended.network import Network
from simwds.hydraulics.extended.undisturbed import Undisturbed
from simwds.model.errors import listed
from simwds.model.units import DAY, HOUR


def notes_on_file(network: Network) -> Iterator[str]:
    clock, written = network.clock, network.graph.layout.network
    if clock.timers_period:
        yield (
            f"The EPANET file's timers repeat every {clock.timers_period / HOUR:g} h, which is its duration, "
            "and any later ones are dropped. With `timers: once`, each would act once."
        )
    elif clock.has_timers:
        why = "" if written.timers == "once" else ", since its duration is not a whole number of days"
        yield f"Each of the EPANET file's timers acts once{why}. Links then stay as the last one left them."
    if "storage" in written.model_fields_set:
        yield "`storage` has no effect under `service: extended`, where the hydraulics fill and drain tanks."


def notes_on_runs(network: Network, runs: Sequence[Undisturbed]) -> Iterator[str]:
    for run in runs:
        nothing_shut = "nothing shut" if run.factor == 1 else f"nothing shut and {run.factor:g} × demand"
        if not run.repeats:
            yield (
                f"With {nothing_shut}, the tanks' levels do not repeat within {run.ends / DAY:.0f} days. So "
                f"outages after that start as they would in the last {run.cycle / DAY:.0f} of those days."
            )
        out = np.flatnonzero(run.ever_out[network.graph.consumer_element])
        if len(out):
            yield (
                f"Even with {nothing_shut}, these consumers are out at times: "
                f"{listed([network.graph.consumers[index] for index in out])}. Every figure is net of that."
            )
        if unsolved := sum(step.ends - step.begins for step in run.steps if not step.is_solved):
            yield (
                f"With {nothing_shut}, EPANET found no sound solution for {unsolved / HOUR:.3g} h of the "
                f"first {run.ends / DAY:.0f} days. What outages lose in those hours cannot be told."
            )
