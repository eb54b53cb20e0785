"""A place/transition net from PNML as a model for Spin."""

from pathlib import Path
from xml.etree import ElementTree


def translate(pnml: Path) -> str:
    """One byte for each place, and one `d_step` for each transition."""
    net = ElementTree.parse(pnml).getroot()
    places = {place.get("id"): place for place in net.iterfind(".//{*}place")}
    names = {place: f"p{number}" for number, place in enumerate(places)}
    arcs = [
        (arc.get("source"), arc.get("target"), arc.findtext("{*}inscription/{*}text", "1").strip())
        for arc in net.iterfind(".//{*}arc")
    ]
    lines = [
        f"byte {names[key]} = {place.findtext('{*}initialMarking/{*}text', '0').strip()};"
        for key, place in places.items()
    ]
    lines.append("active proctype net() {\nend: do")
    for transition in (found.get("id") for found in net.iterfind(".//{*}transition")):
        takes = [(names[source], weight) for source, to, weight in arcs if to == transition]
        gives = [(names[to], weight) for source, to, weight in arcs if source == transition]
        guard = " && ".join(f"{place} >= {weight}" for place, weight in takes) or "true"
        moves = [f"{place} = {place} - {weight}" for place, weight in takes]
        moves += [f"{place} = {place} + {weight}" for place, weight in gives]
        lines.append(f":: d_step {{ {guard}; {'; '.join(moves)} }}")
    return "\n".join([*lines, "od }\n"])
