"""A first scenario for an EPANET file, which runs as it is and says what it assumes."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simwds.atomic import atomically
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.network.pipework import Pipework
from simwds.readers.epanet import read_epanet
from simwds.result import Result


class Size(NamedTuple):
    """A class of pipes. Its limit lies between the usual sizes, metric and in inches alike."""

    most_mm: float
    breaks: float  # per km and year
    repair_hours: int
    name: str


SIZES = (Size(170, 0.25, 6, "small"), Size(330, 0.12, 9, "medium"), Size(math.inf, 0.05, 16, "large"))
RATE_FACTOR, TIME_FACTOR = 3, 2  # Towns differ more in how often things fail than in how long repairs take.
PUMP_YEARS = 2
YEARS = 10
FAILURES_IN_A_RUN = 1_500_000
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
  file: {file}
{demand}
{valves}
  # customers: 5000              # a total, or a table with the columns node and customers
  # attributes: pipes.csv        # more columns by pipe id, for rules like where: {{material: PVC}}

  # A consumer is served while water can reach it. To count low pressure too:
  # service: pressure
  # required_pressure: 20 m

  # The system is down while any consumer is out. To count large outages alone:
  # down_when: {{unserved_over: 10%}}

  defaults:
    wait: $wait  # from a failure until a crew can start
  failures:  # A link takes the first rule that matches it.
{rules}

# crews: 2  # how many repairs can go on at once; without this there is no limit

simulation:
  replications: {replications}  # Four times as many halve the sampling error.
  warmup: 1 month  # Everything works at the start, so this much is left out.
  horizon: {months} months  # which leaves {years} years
"""


def init(network: Path) -> Result:
    if "\\" in network.name:
        raise InputError("a scenario would take the \\ in its name for a /", "Rename it.", file=str(network))
    pipework = read_epanet(network)
    path = network.with_suffix(".yaml")
    content = scenario_text(network, pipework).encode()
    if path.exists() and not _holds(path, content):
        raise InputError("it is there already, and differs", "Move it, or edit it.", file=str(path))
    with atomically(path) as draft:
        draft.write_bytes(content)
    typed = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    findings = [
        f"Wrote {path}. Its rates and times are guesses: edit the lines marked ASSUMED.",
        f"To run it: simwds run {typed}",
    ]
    return Result.of_rows([{"name": str(path)}], ["name"], command="init", findings=findings)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.is_file() and path.read_bytes() == content
    except OSError:
        return False


def scenario_text(network: Path, pipework: Pipework) -> str:
    by_length = "  demand: length  # ASSUMED: the file has no demands, so each pipe counts by its length\n"
    return SCENARIO.format(
        name=_quoted(network.stem),
        file=_quoted(network.name),
        two=_sigma(2),
        three=_sigma(3),
        parameters="\n".join(f"  {line}" for line in _parameters(pipework)),
        demand="" if (pipework.demand > 0).any() else by_length,
        valves="\n".join(f"  {line}" for line in _valves(pipework)),
        rules="\n".join(f"    {line}" for line in _rules(pipework)),
        replications=_replications(pipework),
        months=12 * YEARS + 1,
        years=YEARS,
    )


def _quoted(text: str) -> str:
    """As a YAML string, whatever it holds."""
    escaped = (
        f"\\{letter}" if letter in '"\\' else letter if letter.isprintable() else f"\\U{ord(letter):08x}"
        for letter in text
    )
    return f'"{"".join(escaped)}"'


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
    return {SIZES[index]: pipework.length[is_pipe][size == index] for index in np.unique(size)}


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
        yield "  life: {law: exponential, mean: $pump_life}"
        yield "  repair: {law: lognormal, mean: $pump_repair, cv: 0.7}  # The cv is ASSUMED."
    sizes = _pipes_by_size(pipework)
    for size, metres in sizes.items():
        where = "kind: pipe" if size == max(sizes) else f"diameter: {{max: {size.most_mm} mm}}"
        yield f"- where: {{{where}}}  # {len(metres):,} of them, {metres.sum() / 1000:,.1f} km"
        yield f"  breaks: ${size.name}_pipe_breaks"
        yield f"  repair: {{law: lognormal, mean: ${size.name}_pipe_repair, cv: 0.7}}  # The cv is ASSUMED."


def _replications(pipework: Pipework) -> int:
    """A round number that answers in seconds. Each link costs a little even if it never fails."""
    yearly = sum(size.breaks * metres.sum() / 1000 for size, metres in _pipes_by_size(pipework).items())
    work = YEARS * (yearly + (pipework.kind == "pump").sum() / PUMP_YEARS) + len(pipework.links) / 10
    return int(float(f"{np.clip(FAILURES_IN_A_RUN / work, 100, 10_000):.0e}"))
