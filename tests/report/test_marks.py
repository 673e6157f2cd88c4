"""Backticks mark keys in a sentence, unless they are part of a user's name."""

from pathlib import Path

import pytest

import simwds
from simwds.report.paper.markdown import markdown

WORKS = """
name: "The `old` works"
components:
  "P`1`": {life: {law: exponential, mean: 100 h}, repair: 8 h}
  Q: {life: {law: exponential, mean: 900 h}, repair: 8 h}
structure: {series: ["P`1`", Q]}
simulation: {horizon: 1 year}
"""


@pytest.mark.parametrize("flags", [[], ["--all-rows"]])
def test_the_terminal_keeps_the_backticks_of_names(simwds_cli, flags):
    Path("works.yaml").write_text(WORKS, "utf-8")
    status, out, _ = simwds_cli("rank", "works.yaml", *flags)
    assert status == 0
    assert out.startswith("The `old` works\n")
    assert "P`1` matters most" in out


def test_markdown_sets_a_key_as_code_and_a_name_as_text():
    part = {"life": {"law": "exponential", "mean": "100 h"}, "repair": "8 h"}
    result = simwds.rank({"components": {"P`1`": part}, "structure": "P`1`"})
    result.attrs["notes"] = ["P`1` has no `wait`."]
    assert r"- P\`1\` has no `wait`." in markdown(result)
