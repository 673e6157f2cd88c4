"""What a user should know of how a file is run through the day."""

from collections.abc import Iterator

from simwds.hydraulics.extended.network import Network
from simwds.model.units import HOUR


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
