"""`validate` and `stress` hold the parameters that are in doubt."""

import math

import pytest

import simwds


def pump(life):
    return {
        "parameters": {"life": life, "repair": "10 h"},
        "components": {"pump": {"life": {"law": "exponential", "mean": "$life"}, "repair": "$repair"}},
        "structure": "pump",
        "simulation": {"horizon": "500 h", "times": ["100 h"], "replications": 200},
    }


IN_DOUBT = pump({"law": "uniform", "low": "100 h", "high": "300 h"})


def says_so(result):
    return sum("It holds life at the median" in note for note in result.notes) == 1


@pytest.mark.parametrize("vary", [None, {"repair": ["5 h", "10 h"]}])
def test_validate_holds_the_median(vary):
    result = simwds.validate(IN_DOUBT, vary=vary, engine="simpy")
    assert result.row("reliability", at=100)["formula"] == pytest.approx(math.exp(-0.5))
    assert result.attrs["passed"]
    assert says_so(result)


def test_stress_holds_the_median():
    result, fixed = (
        simwds.stress(each, what="repair", laws="gamma", cv=1, replications=200, engine="simpy")
        for each in (IN_DOUBT, pump("200 h"))
    )
    assert result.row("unavailability")["value"] == pytest.approx(fixed.row("unavailability")["value"])
    assert says_so(result)
