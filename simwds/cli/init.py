"""A first scenario for an EPANET file or a layer of mains, which runs as it is and says what it assumes."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simwds.atomic import atomically, holds_something_else
from simwds.cli.init_layers import Layers, layers_at
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.pipework import Pipework
from simwds.model.network.required_pressure import LEAST_REQUIRED_PRESSURE, checked_pressure
from simwds.readers.epanet import read_epanet
from simwds.readers.tables.gis_files import check_local, is_layer
from simwds.readers.yaml_text import quoted
from simwds.result import Result


class Size(NamedTuple):
    """A class of pipes. Its limit lies between the usual sizes, metric and in inches alike."""

    most_mm: float
    breaks: float  # per km and year
    repair_hours: int
    name: str


SIZES = (Size(170, 0.25, 6, "small"), Size(330, 0.12, 9, "medium"), Size(math.inf, 0.05, 16, "large"))
UNSIZED = Size(math.inf, 0.2, 8, "unsized")  # with no diameter, as a layer may have them
RATE_FACTOR, TIME_FACTOR = 3, 2  # Towns differ more in how often things fail than in how long repairs take.
PUMP_YEARS = 2
YEARS, YEARS_REPLAYED = 10, 1
FAILURES_IN_A_RUN = 1_500_000
WORK_IN_REPLAYS = 1_000_000  # failures × links
LINKS_OF_A_STEP = 200  # A step of a replay costs as much as solving this many more links.
TCVS_PER_PIPE = 0.1  # With so many, they are more likely drawn for isolation than for throttling.

SCENARIO = """\
# Every line marked ASSUMED is a guess, and not from your file. Put your own figures in its place
# before you rely on a result. `simwds check` shows what was understood.
format: 1
name: {name}
time_unit: h

# Each guess is in doubt by a factor: with probability 95%, its true value lies between the median
# divided by that factor and the median times it. A sigma of {two} is a factor of 2, and {three} one of 3.
# Results then have a plausible range, and `simwds sensitivity` says which guess to replace first.
# Write a figure that you know in place of its law, like `wait: 2 h`.
parameters:
{parameters}

network:
{pipes}
  # stuck_valves: 10%            # the chance that a valve fails to close, so that the shutdown spreads
  # watch: {{NODE: Hospital}}      # consumers that every summary reports by name
  # attributes: pipes.csv        # more columns by pipe id, for rules like where: {{material: PVC}}

{service}  # The system is down while any consumer is out. To count large outages alone:
  # down_when: {{unserved_over: 10%}}

  defaults:
    wait: $wait  # from a failure until a crew can start
  failures:  # A link takes the first rule that matches it.
{rules}
    # A source or a tank never fails without a rule, such as:
    # - {{where: {{kind: source}}, life: {{law: exponential, mean: 5 years}}, repair: 2 days}}

# crews: 2  # how many repairs can go on at once; without this there is no limit

simulation:
  replications: {replications}  # Four times as many halve the sampling error.
  warmup: 1 month  # Everything works at the start, so this much is left out.
  horizon: {months} months  # which leaves {years}
"""


class Service(NamedTuple):
    name: str
    required_pressure: float | None = None  # m


def init(
    network: Path, required_pressure: str | None = None, layer: str | None = None, crs: str | None = None
) -> Result:
    check_local(network)
    if "\\" in network.name:
        raise InputError("a scenario would take the \\ in its name for a /", "Rename it.", file=str(network))
    if (layer or crs) and not is_layer(network):
        raise InputError("it is for a GIS layer", "Take it out.", ("--layer" if layer else "--crs",))
    layers = layers_at(network, layer, crs) if is_layer(network) else None
    pipework = layers.pipework if layers else read_epanet(network)
    path = network.with_suffix(".yaml")
    service = _chosen_service(pipework, required_pressure)
    content = scenario_text(network, pipework, service, layers).encode()
    if holds_something_else(path, content):
        raise InputError("it is there already, and differs", "Move it, or edit it.", file=str(path))
    with atomically(path) as draft:
        draft.write_bytes(content)
    typed = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    findings = [
        f"Wrote {path}. Its rates and times are guesses: edit the lines marked ASSUMED.",
        *(layers.findings() if layers else _findings_on(service, pipework)),
        f"To run it: simwds run {typed}",
    ]
    return Result.of_rows([{"name": str(path)}], ["name"], command="init", findings=findings)


def _chosen_service(pipework: Pipework, typed: str | None) -> Service:
    """The hydraulics are solved where there are demands and a required pressure."""
    required = pipework.required_pressure
    if typed is not None:
        with under("--required-pressure"):
            required = checked_pressure(units.head(typed))
            if not _has_demands(pipework):
                raise InputError("pressure needs demands, and the file has none", "Put them in the file.")
    if required is None or required < LEAST_REQUIRED_PRESSURE or not _has_demands(pipework):
        return Service("connectivity")
    return Service("extended" if _has_tanks(pipework) else "pressure", required)


def _has_demands(pipework: Pipework) -> bool:
    return bool((pipework.demand > 0).any())


def _has_tanks(pipework: Pipework) -> bool:
    return not np.isnan(pipework.storage).all()


def _findings_on(service: Service, pipework: Pipework) -> Iterator[str]:
    if service.required_pressure:
        yield f"It has `service: {service.name}`, and needs {service.required_pressure:.4g} m of pressure."
    elif _has_tanks(pipework) and _has_demands(pipework):
        yield (
            "The file has tanks but no usable required pressure, so the scenario does not follow their "
            "levels. For that, fill in its lines `service: extended` and `required_pressure`."
        )


def scenario_text(network: Path, pipework: Pipework, service: Service, layers: Layers | None = None) -> str:
    years = YEARS_REPLAYED if service.name == "extended" else YEARS
    return SCENARIO.format(
        name=quoted(network.stem),
        two=_sigma(2),
        three=_sigma(3),
        parameters="\n".join(f"  {line}" for line in _parameters(pipework)),
        pipes="\n".join(
            f"  {line}".rstrip() for line in (layers.lines() if layers else _file(network, pipework))
        ),
        service="" if layers else "".join(f"  {line}\n" for line in _service(service, pipework)) + "\n",
        rules="\n".join(f"    {line}" for line in _rules(pipework)),
        replications=_replications(pipework, service, years),
        months=12 * years + 1,
        years="1 year" if years == 1 else f"{years} years",
    )


def _file(network: Path, pipework: Pipework) -> Iterator[str]:
    yield f"file: {quoted(network.name)}"
    if not _has_demands(pipework):
        yield "demand: length  # ASSUMED: the file has no demands, so each pipe counts by its length"
    yield ""
    yield from _valves(pipework)
    yield "# customers: 5000              # a total, or a table with the columns node and customers"


def _service(service: Service, pipework: Pipework) -> Iterator[str]:
    if service.name == "connectivity":
        yield "# A consumer is served while water can reach it. To count low pressure too:"
        if _has_tanks(pipework):
            yield "# service: extended  # It follows the tanks through the day, and is far slower."
        else:
            yield "# service: pressure"
        yield "# required_pressure: 20 m"
    else:
        if service.name == "extended":
            yield "# The file's patterns, controls and tank levels are followed through every outage."
            yield "# `service: connectivity` is far quicker, and asks only if water can reach a consumer."
            yield "# With `timers: once`, the file's timer controls would not repeat after its duration."
        else:
            yield "# Each outage gets a steady solution at mean demand."
        yield f"service: {service.name}"
        yield f"required_pressure: {service.required_pressure:.4g} m"
    yield "# It may differ by node, as in {default: 20 m, nodes: {NODE: 35 m}}."


def _valves(pipework: Pipework) -> Iterator[str]:
    tcvs = int((pipework.link_type == "TCV").sum())
    if tcvs > 1 and tcvs >= TCVS_PER_PIPE * (pipework.kind == "pipe").sum():
        yield f"# The file has {tcvs:,} TCVs. If they are not its isolation valves, give a table of those"
        yield "# (columns link and node), or take this out for a valve at each end of every link."
        yield "valves: {links: TCV}  # ASSUMED"
        return
    yield "# ASSUMED: a valve at each end of every link. That flatters a network, so give the real ones:"
    yield "# valves: valves.csv             # a row for each valve, with the columns link and node"
    if tcvs:
        yield f"# valves: {{links: TCV}}           # if the file's TCVs ({tcvs:,}) are its isolation valves"


def _pipes_by_size(pipework: Pipework) -> dict[Size, Array]:
    """The lengths of the pipes of each size that the network has."""
    is_pipe = pipework.kind == "pipe"
    size = np.searchsorted([each.most_mm for each in SIZES[:-1]], 1000 * pipework.diameter[is_pipe] - 1e-9)
    size[np.isnan(pipework.diameter[is_pipe])] = len(SIZES)
    return {(*SIZES, UNSIZED)[index]: pipework.length[is_pipe][size == index] for index in np.unique(size)}


def _parameters(pipework: Pipework) -> Iterator[str]:
    yield _guess("wait", "2 h", TIME_FACTOR)
    if (pipework.kind == "pump").any():
        yield _guess("pump_life", f"{PUMP_YEARS} years", RATE_FACTOR)
        yield _guess("pump_repair", "24 h", TIME_FACTOR)
    for size in _pipes_by_size(pipework):
        yield _guess(f"{size.name}_pipe_breaks", f"{size.breaks}/km/year", RATE_FACTOR)
        yield _guess(f"{size.name}_pipe_repair", f"{size.repair_hours} h", TIME_FACTOR)


def _guess(name: str, median: str, factor: int) -> str:
    law = f"{{law: lognormal, median: {median}, sigma: {_sigma(factor)}}}"
    return f"{name}: {law}  # ASSUMED, within a factor of {factor}"


def _sigma(factor: int) -> str:
    """Of the lognormal law that has 95% of its weight within that factor of its median."""
    return f"{math.log(factor) / 1.96:.3f}"


def _rules(pipework: Pipework) -> Iterator[str]:
    if pumps := int((pipework.kind == "pump").sum()):
        yield f"- where: {{kind: pump}}  # {pumps:,} of them"
        yield "  shut: link  # ASSUMED: a pump trips, and no valves are closed for its repair"
        yield "  life: {law: exponential, mean: $pump_life}"
        yield "  repair: {law: lognormal, mean: $pump_repair, cv: 0.7}  # The cv is ASSUMED."
    sizes = _pipes_by_size(pipework)
    for size, metres in sizes.items():
        limit = f"max: {size.most_mm}" if size.most_mm < math.inf else f"min: {SIZES[-2].most_mm}"
        where = "kind: pipe" if size == list(sizes)[-1] else f"diameter: {{{limit} mm}}"
        yield f"- where: {{{where}}}  # {len(metres):,} of them, {metres.sum() / 1000:,.1f} km"
        yield f"  breaks: ${size.name}_pipe_breaks"
        yield f"  repair: {{law: lognormal, mean: ${size.name}_pipe_repair, cv: 0.7}}  # The cv is ASSUMED."


def _replications(pipework: Pipework, service: Service, years: int) -> int:
    """A round number that answers soon. Each link costs a little even if it never fails."""
    yearly = sum(size.breaks * metres.sum() / 1000 for size, metres in _pipes_by_size(pipework).items())
    failures, links = years * (yearly + (pipework.kind == "pump").sum() / PUMP_YEARS), len(pipework.links)
    if service.name == "extended":
        count = np.clip(WORK_IN_REPLAYS / (failures * (links + LINKS_OF_A_STEP) + 1), 100, 1000)
    else:
        count = np.clip(FAILURES_IN_A_RUN / (failures + links / 10), 100, 10_000)
    return int(float(f"{count:.0e}"))
