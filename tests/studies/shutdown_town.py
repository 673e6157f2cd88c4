"""An invented town for the tests of `shutdown`: a ring a-b-c, a spur to d, and a tower beyond e and f."""

import math

import simwds

EPANET = """
[JUNCTIONS]
a 0 6
b 0 2
c 0 3
d 0 1
e 0 2
f 0 4
[RESERVOIRS]
works 50
[TANKS]
tower 40 3 1 3 6 0
[PIPES]
main works a 500 300 120
ab a b 500 250 120
bc b c 500 250 120
ca c a 500 250 120
bd b d 500 250 120
ce c e 500 250 120
ef e f 500 250 120
riser f tower 500 250 120
[COORDINATES]
works -100 0
a 0 0
b 100 100
c 100 -100
d 200 100
e 200 -100
f 300 -100
tower 400 -100
[OPTIONS]
Units LPS
[END]
"""
VALVES = [("ab", "a"), ("bc", "c"), ("bd", "b"), ("ca", "a"), ("ce", "c"), ("ef", "e")]
CUSTOMERS = {"a": 600, "b": 20, "c": 300, "d": 1, "e": 50, "f": 4000}
TOWER = math.pi * 3**2 * 2  # m³ above its minimum level
TOWER_LASTS = TOWER / (4 * 3.6)  # hours, while it serves f alone


def keys(folder, epanet=EPANET, **network):
    (folder / "town.inp").write_text(epanet)
    usual = {
        "file": str(folder / "town.inp"),
        "valves": [{"link": link, "node": node} for link, node in VALVES],
        "customers": CUSTOMERS,
        "failures": [{"breaks": "0.2/km/year", "wait": "2 h", "repair": "8 h"}],
    }
    return {"network": usual | network, "simulation": {"horizon": "1 year"}}


def town(folder, epanet=EPANET, **network):
    return simwds.load(keys(folder, epanet, **network))
