"""A network's links, consumers and sources as features, each with its measures."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.measures import entry
from simwds.model.description import Array
from simwds.report.map.drawing import Line, plan_of, valves_of
from simwds.report.map.programmes import programmes_of
from simwds.report.map.shading import mapped_rows, ranks
from simwds.report.minutes import AVAILABILITIES, minutes_lost
from simwds.report.shutdown import HOW, by_segment, customers_at
from simwds.result import Fields, Result, label

OF_DOUBT = ("plausible_low", "plausible_high", "chance_lower")
ADDING_UP = ("failures", "loss_avoided", "loss_share", "renewal_cost")  # over the sections of a main
Measures = dict[str, Fields]  # by name, and then by property


class Feature(NamedTuple):
    id: str
    kind: str
    shape: Array | str  # a point, or the points of a line, with NaN for no place; or WKB in hexadecimal
    measures: Fields

    @property
    def properties(self) -> Fields:
        return {"id": self.id, "kind": self.kind, **self.measures}


class Figures(NamedTuple):
    """They are kept apart because a node and a link may share an id."""

    of_consumers: Measures
    of_components: Measures  # sections, and the sources that can fail
    of_links: Measures  # whole ones

    @classmethod
    def none(cls) -> "Figures":
        return cls(defaultdict(dict), defaultdict(dict), defaultdict(dict))


def features_of(result: Result) -> Iterator[Feature]:
    geometry = result.attrs["map"]
    plan = plan_of(geometry)
    figures = BY_COMMAND.get(result.attrs["command"], _of_estimates)(result)
    for node, name in result.attrs.get("watch", {}).items():
        figures.of_consumers[node]["name"] = name
    if not plan.consumers:
        for line in plan.lines:
            figures.of_components[line.name] |= figures.of_consumers.get(line.name, {})
    if "shapes" in geometry:
        yield from _mains(geometry, plan.lines, figures)
    else:
        for line in plan.lines:
            own = {"link": line.link, **figures.of_links[line.link], **figures.of_components[line.name]}
            yield Feature(line.name, "link", line.points, own)
    record = result.attrs.get("shutdown") or {}
    of_sources = {node: figures.of_components[name] for node, name in geometry.get("failing", {}).items()}
    of_sources |= {tank["name"]: {"empty_after_h": tank["empties_after"]} for tank in record.get("tanks", ())}
    for name, point in plan.consumers.items():
        yield Feature(name, "consumer", point, figures.of_consumers[name])
    for name, point in plan.sources.items():
        yield Feature(name, "source", point, of_sources.get(name, {}))
    for name, point in valves_of(record, plan, share=0.0).items():
        yield Feature(name, "valve to close", point, {})
    for finding, places in result.attrs.get("marks", {}).get("places", {}).items():
        for name, point in zip(places["names"], places["points"], strict=True):
            yield Feature(name, "finding", np.array(point, float), {"finding": finding})


def _mains(geometry: Fields, lines: list[Line], figures: Figures) -> Iterator[Feature]:
    """Each feature of the user's layer, and then the sections of those that are cut."""
    sections: dict[str, Measures] = defaultdict(dict)
    for line in lines:
        sections[line.link][line.name] = figures.of_components[line.name]
    mains = {link: figures.of_links[link] | _together(list(own.values())) for link, own in sections.items()}
    ranked = [own for own in mains.values() if "loss_avoided" in own]
    for rank, own in enumerate(sorted(ranked, key=lambda own: -own["loss_avoided"]), 1):
        own["rank"] = rank
    for link, shape in zip(geometry["links"], geometry["shapes"], strict=True):
        yield Feature(link, "link", shape, mains[link])
    for line in lines:
        if len(sections[line.link]) > 1 and (own := sections[line.link][line.name]):
            yield Feature(line.name, "section", line.points, {"link": line.link, **own})


def _together(sections: list[Fields]) -> Fields:
    """What holds for a main, from what holds for its sections."""
    if len(sections) == 1:
        return sections[0]
    whole: Fields = {}
    for own in sections:
        for name, value in own.items():
            if name.partition(" (")[0] in ADDING_UP:
                whole[name] = whole.get(name, 0.0) + value
            elif value is True:
                whole[name] = True
    if in_segments := [own for own in sections if "segment" in own]:
        whole |= max(in_segments, key=_customers_out)
    return whole


def _customers_out(segment: Fields) -> float:
    return sum(segment.get(measure, 0.0) for measure in HOW)


def _of_estimates(result: Result) -> Figures:
    figures = Figures.none()
    rows = mapped_rows(result)
    is_change = result.attrs["command"] == "compare"
    for row in rows.to_dict("records"):
        subject = entry(row["measure"]).of
        if subject not in ("consumer", "component"):
            continue
        own = (figures.of_consumers if subject == "consumer" else figures.of_components)[row["of"]]
        case = f" ({row['scenario']})" if row.get("scenario") not in (None, "as written") else ""
        name = label(row | {"of": None})
        own |= {f"{name}{case}": row["value"], f"{name} stderr{case}": row["stderr"]}
        own |= {f"{name} {column}{case}": row[column] for column in OF_DOUBT if column in row}
        if name in AVAILABILITIES:
            own[f"minutes_lost{case}"] = minutes_lost(row["value"], is_change)
    for name, rank in ranks(rows).items():
        figures.of_components[name]["rank"] = rank
    return figures


def _of_a_shutdown(result: Result) -> Figures:
    """With `--all`, each section has the totals of its segment."""
    figures = Figures.none()
    if record := result.attrs.get("shutdown"):
        customers = customers_at(result)
        for each in record["consumers"]:
            times = {"out_after_h": each["after"], "out_for_h": each["out_for"]}
            figures.of_consumers[each["name"]] = {each["measure"]: customers.get(each["name"]), **times}
        figures.of_components.update({name: {"shut": True} for name in record["shut"]})
    if segments := result.attrs.get("segments"):
        for first, totals in by_segment(result).drop(columns="customers").to_dict("index").items():
            figures.of_components.update(
                {name: {"segment": first, **totals} for name in segments.get(first, ())}
            )
    return figures


def _of_a_check(result: Result) -> Figures:
    figures = Figures.none()
    figures.of_components.update(
        {name: {"island": True} for name in result.attrs.get("marks", {}).get("in_islands", ())}
    )
    return figures


def _of_programmes(result: Result) -> Figures:
    """`renewal_year` is that of the programme which the answer speaks of."""
    figures = Figures.none()
    for programme in programmes_of(result):
        names = [f"renewal_year ({programme.strategy}, {programme.budget:.12g})"]
        for name in ["renewal_year", *names] if programme.is_featured else names:
            for link in result.attrs["map"]["links"]:
                figures.of_links[link][name] = programme.years.get(link)
    return figures


BY_COMMAND = {"shutdown": _of_a_shutdown, "check": _of_a_check, "renew": _of_programmes}
