"""Turns the stills of the chapters' panels into panels that move."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbformat.v4 import new_output

from tools.book import grids, markup, views


@dataclass
class Place:
    """A panel in a chapter.

    Attributes:
        index: of its cell.
        grid: None for a panel that stays a still.
    """

    chapter: str
    index: int
    call: views.Call
    grid: grids.Grid | None


def places(notebooks: Mapping[str, Any]) -> Iterator[Place]:
    """The panels of these chapters, which are given by the stems of their files."""
    for stem, notebook in notebooks.items():
        for index, cell in enumerate(notebook.cells):
            call = views.call_in(cell, notebook)
            if call is not None:
                number = stem.partition("_")[0]
                yield Place(stem, index, call, grids.GRIDS.get((number, call.name)))


def animate(notebooks: Mapping[str, Any], cache: views.Cache, site: Path) -> None:
    """Replace each still that has a grid, and write its views into the site."""
    panels = []
    wanted: dict[views.Call, list[views.Settings]] = {}
    for place in places(notebooks):
        if place.grid is not None:
            controls = place.call.controls()
            settings = place.grid.settings(controls)
            panels.append((place, place.grid.order(controls), controls, settings))
            wanted.setdefault(place.call, []).extend(settings)
    cache.fill(wanted)
    for place, order, controls, settings in panels:
        stored = [(each, cache.read(place.call, each)) for each in settings]
        reached = [(each, view) for each, view in stored if view is not None]
        cell = notebooks[place.chapter].cells[place.index]
        printed = [output for output in cell.outputs if output.output_type == "stream"]
        live = new_output("display_data", {"text/html": markup.panel(controls, order, reached, site)})
        cell.outputs = [*printed, live]
