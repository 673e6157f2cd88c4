"""The smallest network that is worth a map."""

import simwds

ODD = "</script><b>A&B</b> $x$"


def chain(**keys):
    """A source, and then two pipes in a row, with no coordinates."""
    pipes = {
        "near": {"from": "s", "to": "a", "length": "1 km"},
        "far": {"from": "a", "to": ODD, "length": "3 km"},
    }
    failures = [{"breaks": "2/km/year", "repair": "10 h"}]
    network = {"pipes": pipes, "sources": ["s"], "demand": {"a": 1, ODD: 1}, "failures": failures} | keys
    return simwds.Scenario(network=network, simulation={"replications": 200, "horizon": "5 years"})
