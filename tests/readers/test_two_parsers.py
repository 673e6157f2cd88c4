"""libyaml reads a scenario where it can, and ruamel otherwise. Nobody should be able to tell which did."""

from unittest.mock import patch

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from simwds.model.errors import InputError
from simwds.model.written import Source, Written
from simwds.readers.yaml_text import READ_DIFFERENTLY, parse_yaml
from tests.conftest import ROOT

PIECES = [
    *["a", "b c", "1", "é", "\U0001f4a7", "null", "~", "<<", "1:2", "a:b", "x?", "$p", "a#b"],
    *[": ", ":", "- ", "-", ", ", ",", "[", "]", "{", "}", "? ", "?", "!", "%", "@", "`", "# c"],
    *["---", "..."],
    *["\n", "\n", "\n  ", "\n    ", " ", "\t", "\x85", "\u2028", "\ufeff", "\x00", "\x7f"],
    *["&x ", "*x", "&x", "&x.y ", "*x:", "'", '"', "\\", "\\/", "\\x41", "\\ud800", "|", ">", "|-", "|2"],
    *["\nk: ", "\nm: [a, b]", "\nn: {a: 1}", "\n- "],
]


def outline(written):
    value = written.value
    if isinstance(value, dict | list):
        value = [(name, outline(each)) for name, each in written.children()]
    return type(written.value), value, written.line


def outcome(text):
    try:
        found = parse_yaml(text, Source("a.yaml"))
    except InputError as error:
        return str(error)
    assert isinstance(found, Written)
    return outline(found)


def by_ruamel(text):
    with patch.object(yaml, "__with_libyaml__", False):
        return outcome(text)


@settings(max_examples=1000, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_has_the_same_values_lines_and_errors(text):
    assert outcome(text) == by_ruamel(text)


@pytest.mark.parametrize("path", sorted((ROOT / "scenarios").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_take_the_quick_way_to_the_same_values(path):
    text = path.read_text("utf-8")
    assert not READ_DIFFERENTLY.search(text)
    assert outcome(text) == by_ruamel(text)
