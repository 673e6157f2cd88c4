"""YAML 1.2, built from the parser's events so that every scalar stays text as typed."""

import re
from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any, NamedTuple

import yaml
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from simwds.model.errors import Key
from simwds.model.written import MOST_DEPTH, MOST_VALUES, Null, Source, Written, too_deep
from simwds.readers import yaml_faults

Event = Any  # a parser's events, whose attributes depend on their kind

MOST_CHARACTERS = 10_000  # in one value
# libyaml is far faster than ruamel, but follows YAML 1.1. These may mean something else in 1.2:
READ_DIFFERENTLY = re.compile(
    r"""(?=[^\w ]) (                               # a quick way past most letters
      [\x85\u2028\u2029\ufeff\ud800-\udfff\r]      # line breaks of old, and what is no letter
    | ^%                                           # a directive
    | \t | ^--- (\s|\#.*)* \Z                      # a tab that indents, or an empty document
    | (?<![^\s\[{,:]) [?!|>]                       # an explicit key, a tag, or a block of text
    | (?<![^\s\[{,]) :                             # a colon that begins a word
    | (?<![^\s\[{,:]) [&*] [\w-]+ [^\w\s,\]}-]     # an anchor with an odd name
    )""",
    re.VERBOSE | re.MULTILINE,
)
NULLS = ("null", "Null", "NULL", "~")


def parse_yaml(text: str, source: Source, key: Key = ()) -> Written:
    """The one document in that text. `key` is where it will stand, for messages."""
    text = _spaced(text)
    if _least_values(text) > MOST_VALUES:
        cause = f"it holds more than {MOST_VALUES:,} keys and values"
        raise Written(None, source).error(cause, "Keep long lists in tables.", key)
    if yaml.__with_libyaml__ and not READ_DIFFERENTLY.search(text):
        with suppress(yaml.YAMLError):  # ruamel reads some of what libyaml cannot, and explains the rest.
            return _Builder(text, source, yaml.parse(text, yaml.CBaseLoader), yaml.events).document(key)
    builder = _Builder(text, source, _parsed_in_python(text), events)
    try:
        return builder.document(key)
    except YAMLError as failure:
        error = yaml_faults.explained(failure, text, builder.brackets)
        error.file, error.key = source.name, builder.key or key
        raise error from None


def _parsed_in_python(text: str) -> Iterator[Event]:
    try:
        yield from YAML(typ="safe", pure=True).parse(text)
    except (AssertionError, ValueError, OverflowError) as error:  # from `%YAML 1.9`, or a bad escape
        raise YAMLError(str(error)) from None


def _least_values(text: str) -> int:
    """A lower bound on the number of values, so that a huge file is refused without a slow parse."""
    bare = re.sub("#.*", "", text)
    return max(bare.count(",") + bare.count("- "), 2 * bare.count(": "))


def _spaced(text: str) -> str:
    """Turns no-break spaces into plain ones, and so too the tabs that YAML allows but ruamel refuses."""
    lines = re.sub("[\xa0\u2007\u202f]", " ", text).split("\n")
    for index, line in enumerate(lines):
        content = line.lstrip(" \t")
        indent = len(line) - len(content) if content and content[0] != "#" else 0
        lines[index] = line[:indent] + line[indent:].replace("\t", " ")
    return "\n".join(lines)


class _Anchored(NamedTuple):
    written: Written
    values: int
    height: int


class _Builder:
    def __init__(self, text: str, source: Source, parsed: Iterator[Event], kinds: ModuleType) -> None:
        """`kinds` has the parser's classes of events."""
        self.text = text
        self.source = source
        self.events = parsed
        self.kinds = kinds
        self.anchors: dict[str, _Anchored] = {}
        self.values = 0  # so far, with each alias counted as all that it stands for
        self.deepest = 0
        self.key: Key = ()
        self.brackets: list[int] = []  # where in the text each bracket that is still open stands

    def document(self, key: Key) -> Written:
        found = Written(None, self.source, 1)
        for event in self.events:
            if isinstance(event, self.kinds.NodeEvent):
                if found.value is None:
                    found = self._value(event, key)
                elif getattr(event, "value", None) != "":
                    remedy = "Take out the `---` above it, or move it to a file of its own."
                    raise self._place(event).error("a second document begins here", remedy)
        return found

    def _place(self, event: Event) -> Written:
        return Written(None, self.source, event.start_mark.line + 1)

    def _value(self, event: Event, key: Key) -> Written:
        self.key = key
        if isinstance(event, self.kinds.AliasEvent):
            return self._alias(event, key)
        if isinstance(event, self.kinds.ScalarEvent) and event.tag is None and event.anchor is None:
            written = Written(self._scalar(event, key), self.source, event.start_mark.line + 1)
            self._count(1, len(key), written, key)
            return written
        place = self._place(event)
        if event.tag is not None:
            remedy = "Take it out, or put the value in quotes if it begins with `!`."
            raise place.error(f"the tag {str(event.tag)[:60]} has no meaning in a scenario", remedy, key)
        before = self.values
        deepest = self.deepest
        self.deepest = 0
        self._count(1, len(key), place, key)
        self.anchors.pop(event.anchor, None)
        scalar = isinstance(event, self.kinds.ScalarEvent)
        written = place.holding(self._scalar(event, key) if scalar else self._collection(event, key))
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(written, self.values - before, self.deepest - len(key))
        self.deepest = max(deepest, self.deepest)
        return written

    def _alias(self, event: Event, key: Key) -> Written:
        place = self._place(event)
        if (anchored := self.anchors.get(event.anchor)) is None:
            remedy = f"Mark an earlier value of this file with &{event.anchor}, or put this one in quotes."
            raise place.error(f"the alias *{event.anchor} follows no finished anchor", remedy, key)
        self._count(anchored.values, len(key) + anchored.height, place, key)
        return anchored.written

    def _count(self, values: int, depth: int, place: Written, key: Key) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > MOST_DEPTH:
            raise too_deep(place, key)
        if self.values > MOST_VALUES:
            cause = f"with its aliases written out, the file holds more than {MOST_VALUES:,} keys and values"
            raise place.error(cause, "Use `types` for what is shared, and tables for long lists.", key)

    def _scalar(self, event: Event, key: Key) -> str | None:
        if len(event.value) > MOST_CHARACTERS:
            cause = f"a value is longer than {MOST_CHARACTERS:,} characters"
            raise self._place(event).error(cause, "Check that this is a scenario, and its quotes.", key)
        if event.style == '"' and re.search("[\x00-\x08\ud800-\udfff]", event.value):
            raise self._place(event).error("a backslash here gives no letter", "Use single quotes.", key)
        return None if event.value == "" and not event.style else str(event.value)

    def _collection(self, start: Event, key: Key) -> dict[str, Written] | list[Written]:
        if start.flow_style:
            self.brackets.append(start.end_mark.index - 1)
        mapping = isinstance(start, self.kinds.MappingStartEvent)
        content = self._mapping(key, start.flow_style) if mapping else self._list(key, start.flow_style)
        if start.flow_style:
            self.brackets.pop()
        return content

    def _members(self, key: Key) -> Iterator[Event]:
        while not isinstance(event := next(self.events), self.kinds.CollectionEndEvent):
            yield event
        self.key = key

    def _list(self, key: Key, bracketed: bool) -> list[Written]:
        items, starts = [], []
        for index, event in enumerate(self._members(key)):
            items.append(self._value(event, (*key, index)))
            starts.append(event.start_mark.index)
        if bracketed:
            yaml_faults.check_commas(self.text, items, starts, key)
        return items

    def _mapping(self, key: Key, bracketed: bool) -> dict[str, Written]:
        own: dict[str, Written] = {}
        merged: dict[str, Written] = {}
        for event in self._members(key):
            name, place = self._name(event, key)
            self.key = (*key, name)
            entry = self._entry(next(self.events), (*key, name), place)
            if bracketed and entry.value is None:
                with place.blamed(key):
                    yaml_faults.check_lone_key(self.text, event.start_mark.index, name, own)
            if name == "<<" and not getattr(event, "style", None):
                merged = _merged_in(entry, (*key, name)) | merged
            elif name in own:
                cause = f"{name!r} is a duplicate key, on line {own[name].line} and line {place.line}"
                raise place.error(cause, "Rename one, or take it out.", (*key, name))
            else:
                own[name] = entry
        return merged | own

    def _name(self, event: Event, key: Key) -> tuple[str, Written]:
        """A key, and its place."""
        written = self._value(event, key)
        if not isinstance(written.value, str):
            remedy = "Write `name: value`, with one pair of braces round a mapping."
            raise self._place(event).error("a key here is not a name", remedy, key)
        return written.value, self._place(event) if event.anchor else written

    def _entry(self, event: Event, key: Key, place: Written) -> Written:
        """A mapping's value, on the line of its key."""
        entry = self._value(event, key)
        if entry.line != place.line:
            entry = place.holding(entry.value)
        if isinstance(event, self.kinds.ScalarEvent) and not event.style and event.value in NULLS:
            entry = entry.holding(Null(event.value))
            if event.anchor:
                self.anchors[event.anchor] = _Anchored(entry, 1, 0)
        return entry


def _merged_in(given: Written, key: Key) -> dict[str, Written]:
    """The entries that `<<` brings. Of several mappings, the first wins."""
    entries: dict[str, Written] = {}
    for each in given.value if isinstance(given.value, list) else [given]:
        if not isinstance(each.value, dict):
            raise given.error("only mappings can be merged", "Write it like `<<: *pump`.", key)
        entries = each.value | entries
    return entries


def quoted(text: str) -> str:
    """As a YAML string of one line, whatever it holds. It is safe in a comment too."""
    escaped = (
        f"\\{letter}" if letter in '"\\' else letter if letter.isprintable() else f"\\U{ord(letter):08x}"
        for letter in text
    )
    return f'"{"".join(escaped)}"'
