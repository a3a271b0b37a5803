"""The layers of a map as KML, for Google Earth."""

import html
import re
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from telefate.exports.layers import Layers
from telefate.vocabulary import FATES

_COLOURS = {name: fate.colour for name, fate in FATES.items()} | {
    "site": "#b9ddf3",
    "ranges": "#ffffff",
    "stations": "#ffffff",
    "hand_fixes": "#e69f00",
}
_HIDDEN_AT_FIRST = ("paths", "hand_fixes")
# A white icon takes any colour; the default pin is yellow.
_ICON = "https://maps.google.com/mapfiles/kml/shapes/shaded_dot.png"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_kml(layers: Layers, path: Path) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    for name, colour in _COLOURS.items():
        _style(document, name, colour)
    for name, layer in layers.items():
        folder = SubElement(document, "Folder")
        _add(folder, "name", name)
        for row in layer.to_dict("records"):
            _placemark(folder, name, row)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def _style(document: Element, name: str, colour: str) -> None:
    style = SubElement(document, "Style", id=name)
    blue_green_red = colour[5:7] + colour[3:5] + colour[1:3]
    for tag, opacity in (("IconStyle", "ff"), ("LineStyle", "ff"), ("PolyStyle", "33")):
        _add(SubElement(style, tag), "color", opacity + blue_green_red)
    _add(SubElement(style[0], "Icon"), "href", _ICON)
    # The default balloon would show the name and the data as HTML.
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _placemark(folder: Element, layer: str, row: dict[str, Any]) -> None:
    shape = row.pop("geometry")
    values = {
        key: value.isoformat() if isinstance(value, date) else str(value)
        for key, value in row.items()
        if pd.notna(value) and value != ""
    }
    mark = SubElement(folder, "Placemark")
    _add(mark, "name", next(iter(values.values())))
    _add(mark, "visibility", "0" if layer in _HIDDEN_AT_FIRST else "1")
    lines = [html.escape(f"{key}: {text}").replace("$", "&#36;") for key, text in values.items()]
    _add(mark, "description", "<br>".join(lines))
    if "first_heard" in values:
        span = SubElement(mark, "TimeSpan")
        _add(span, "begin", values["first_heard"])
        _add(span, "end", values["last_heard"])
    elif when := values.get("date") or values.get("first") or values.get("last_heard"):
        _add(SubElement(mark, "TimeStamp"), "when", when)
    _add(mark, "styleUrl", f"#{values.get('fate', layer)}")
    data = SubElement(mark, "ExtendedData")
    for key, text in values.items():
        if key != "name":
            _add(SubElement(data, "Data", name=key), "value", text)
    _geometry(mark, shape)


def _geometry(parent: Element, shape: Any) -> None:
    if hasattr(shape, "geoms"):
        parts = SubElement(parent, "MultiGeometry")
        for part in shape.geoms:
            _geometry(parts, part)
        return
    element = SubElement(parent, shape.geom_type)
    if shape.geom_type == "Polygon":
        shape = shapely.orient_polygons(shape)
        _geometry(SubElement(element, "outerBoundaryIs"), shape.exterior)
        for hole in shape.interiors:
            _geometry(SubElement(element, "innerBoundaryIs"), hole)
        return
    if shape.geom_type == "LineString":
        _add(element, "tessellate", "1")
    points = shapely.get_coordinates(shape).tolist()
    _add(element, "coordinates", " ".join(f"{x:.7f},{y:.7f}" for x, y in points))
