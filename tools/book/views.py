"""The views of a panel, made by the panel itself, and kept between builds until the code changes."""

import ast
import functools
import hashlib
import importlib.metadata
import json
import multiprocessing
import os
import shutil
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import leenb
from leenb import panels
from leenb._atomic import replacing
from leenb._threads import worker_count
from leenb.panels import captions, controls, session

Settings = dict[str, Any]  # a value for each of a panel's controls
View = dict[str, Any]

_LIBRARIES = ("ipywidgets", "numba", "numpy", "plotly", "scipy")
_VIEWS_IN_A_JOB = 12


@dataclass(frozen=True)
class Call:
    """How a chapter makes a panel.

    Attributes:
        name: of the class, in `leenb.panels`.
        positional, keywords: its arguments, as Python literals.
        caption: of the chapter's still, which has the first values of the controls.
    """

    name: str
    positional: str = "[]"
    keywords: str = "{}"
    caption: str = ""

    def make(self) -> panels.Panel:
        """The panel as the chapter first shows it, with no widgets for a browser."""
        kind = getattr(panels, self.name)
        with mock.patch.object(session, "unattended", return_value=True):
            panel = kind(*ast.literal_eval(self.positional), **ast.literal_eval(self.keywords))
        with panel.hold():
            for name, control in panel.controls.items():
                _set_as_captioned(control, control.description or name, self.caption)
        panel.wait()
        return panel

    def controls(self) -> dict[str, Any]:
        """The panel's controls at their first values. Nothing is computed."""
        with mock.patch.object(getattr(panels, self.name), "update"):
            return self.make().controls


def _set_as_captioned(control: Any, label: str, caption: str) -> None:
    settings = caption.removeprefix(captions.STILL).partition(". ")[0]
    for part in settings.split(";"):
        name, _, value = part.strip().partition(" = ")
        if name != label or value == controls.setting(control):
            continue
        if hasattr(control, "label"):
            control.label = value
        else:
            control.value = type(control.value)(value)


def call_in(cell: Any, notebook: Any) -> Call | None:
    """The call of a cell that ends in `panels.SomePanel(...)` and has its still, or else None.

    A keyword that needs more than the chapter's parameters is left out. The caption has the value that it gave.
    """
    texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
    stills = [text for text in texts if text.startswith(captions.STILL)]
    if not stills:
        return None
    match ast.parse(cell.source).body[-1]:
        case ast.Expr(ast.Call(ast.Attribute(ast.Name("panels"), name), arguments, named)):
            parameters = _parameters(notebook)
        case _:
            return None
    positional = [eval(ast.unparse(argument), parameters) for argument in arguments]
    keywords = {}
    for keyword in named:
        try:
            keywords[keyword.arg] = eval(ast.unparse(keyword.value), parameters)
        except NameError:
            continue
    return Call(name, repr(positional), repr(keywords), stills[0])


def _parameters(notebook: Any) -> dict[str, Any]:
    namespace: dict[str, Any] = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            exec(cell.source, namespace)
    return namespace


def view(panel: panels.Panel, settings: Settings) -> View | None:
    """What the panel shows at these settings. None if a slider does not reach its value there."""
    for _ in range(2):  # a slider's end may be known only once the other controls have had their answer
        with panel.hold():
            _move(panel, settings)
        panel.wait()
    if _settings(panel) != settings:
        return None
    figure = panel.figure.view() if panel.figure.data else None
    return {"figure": figure, "message": panel.message, "clicks": _clicks(panel, figure)}


def _settings(panel: panels.Panel) -> Settings:
    return {name: control.value for name, control in panel.controls.items()}


def _move(panel: panels.Panel, settings: Settings) -> None:
    for name, control in panel.controls.items():  # in this order, since later ranges follow earlier controls
        control.value = settings[name]


def _clicks(panel: panels.Panel, figure: Any) -> list[tuple[Any, Settings]]:
    """The `customdata` of each point whose click moves a control, and the settings that it leads to."""
    if figure is None or type(panel).clicked is panels.Panel.clicked:
        return []
    before = _settings(panel)
    clicks = []
    with panel.hold():
        for customdata in _customdata(panel.figure):
            panel.clicked(customdata)
            if _settings(panel) != before:
                clicks.append((customdata, _settings(panel)))
                _move(panel, before)
    return clicks


def _customdata(figure: Any) -> Iterator[Any]:
    for trace in figure.data:
        if trace.customdata is not None:
            yield from json.loads(json.dumps(trace.customdata, default=lambda array: array.tolist()))


def code_digest(package: Path = Path(leenb.__file__).parent) -> str:
    """A fingerprint of all that a view can depend on: every file of the package, this one, and the libraries."""
    versions = [sys.version, *map(importlib.metadata.version, _LIBRARIES)]
    digest = hashlib.sha256(repr(versions).encode() + Path(__file__).read_bytes())
    for path in sorted(package.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(package).as_posix().encode())
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


class Cache:
    """A folder with the views that the present code has made. Those of other code are deleted."""

    def __init__(self, root: Path) -> None:
        self.folder = root / code_digest()
        self.folder.mkdir(parents=True, exist_ok=True)
        for other in root.iterdir():
            if other != self.folder and other.is_dir():
                shutil.rmtree(other)

    def path(self, call: Call, settings: Settings) -> Path:
        key = repr((call.name, call.positional, call.keywords, sorted(settings.items())))
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"

    def read(self, call: Call, settings: Settings) -> View | None:
        return json.loads(self.path(call, settings).read_text(encoding="utf-8"))

    def fill(self, wanted: dict[Call, list[Settings]]) -> None:
        """Compute those of the views that are not here, in a process for each core."""
        jobs = []
        for call, grid in wanted.items():
            missing = [settings for settings in grid if not self.path(call, settings).exists()]
            for start in range(0, len(missing), _VIEWS_IN_A_JOB):
                jobs.append((call, missing[start : start + _VIEWS_IN_A_JOB]))
        if not jobs:
            return
        jobs.reverse()  # the late chapters have the long ones
        seconds = dict.fromkeys(wanted, 0.0)
        pool = ProcessPoolExecutor(worker_count(), multiprocessing.get_context("spawn"), _use_one_core)
        try:
            for (call, _), spent in zip(jobs, pool.map(self._compute, jobs), strict=True):
                seconds[call] += spent
        finally:
            pool.shutdown(cancel_futures=True)
        for call, grid in wanted.items():
            print(f"{call.name:28}{len(grid):6} views{seconds[call]:6.0f} CPU seconds", flush=True)

    def _compute(self, job: tuple[Call, list[Settings]]) -> float:
        """Store some views of one panel, and return the CPU time that they took."""
        call, grid = job
        start = time.process_time()
        for settings in grid:
            text = json.dumps(view(_panel_of(call), settings))
            with replacing(self.path(call, settings)) as file:
                file.write(text.encode())
        return time.process_time() - start


@functools.cache
def _panel_of(call: Call) -> panels.Panel:
    return call.make()


def _use_one_core() -> None:
    os.environ["CPU_LIMIT"] = "1"
