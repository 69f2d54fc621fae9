"""The panel for a parity-check matrix from a file."""

import base64
import html
import io
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np

import leenb
from leenb import _checks
from leenb._checks import Ints
from leenb.decoders import Decoder
from leenb.files import read_with_remarks
from leenb.files.listing import Remark
from leenb.files.request import LAYOUTS
from leenb.panels import controls
from leenb.panels.base import Panel, Steps, Values
from leenb.panels.errors import SEED, chosen, curve_controls, error_curves
from leenb.panels.script import Call, run
from leenb.plots import style
from leenb.refusals import Options, Refusal, explain

SAMPLE_Q = 7
SAMPLE_N = 120
_NO_LAYOUT = "as it looks"
_NAME_IN_TITLE = 40  # characters
_NAME_IN_LEGEND = 12


class CodePanel(Panel):
    """A code from an uploaded file, else from `path`, else a sample: its facts, curves and downloads.

    The arguments are those of `read_code`, except that 0 and "" stand for None, and that with `graph_only` the
    graph gets fresh unit labels over Z_q. The last three controls appear once there is a file.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] = "",
        q: int = 0,
        graph_only: bool = False,
        assume_ring: bool = False,
        lift: int = 0,
        transpose: bool = False,
        layout: str = "",
        variable: str = "",
    ) -> None:
        _checks.instance("path", path, str, os.PathLike)
        _checks.instance("variable", variable, str)
        layouts = {_NO_LAYOUT: ""} | {name: name for name in LAYOUTS}
        self._path = os.fspath(path)
        self._facts = widgets.HTML()
        self._counts = widgets.HTML()
        self._arguments: dict[str, Any] = {}
        super().__init__(
            error_curves,
            upload=widgets.FileUpload(description="Upload", layout={"width": "110px", "margin": "2px 12px"}),
            q=_box(widgets.IntText, _checks.integer("q", q, 0), "q (0: as in the file)", 190),
            lift=_box(widgets.IntText, _checks.integer("lift", lift, 0), "lift (0: none)", 160),
            graph_only=_switch("graph_only", graph_only),
            assume_ring=_switch("assume_ring", assume_ring),
            **curve_controls(),
            transpose=_switch("transpose", transpose),
            table=controls.choice("layout", layout, layouts),
            variable=_box(widgets.Text, variable, "variable", 160),
        )
        for name in "fixed", "decoder", "frames":  # narrow, so that all controls fit in three rows
            self.controls[name].layout.width = "240px"
        self.controls["table"].layout.width = "300px"  # for its longest entry
        if self.children:  # a batch run has none
            row, *rest = self.children
            self.set_trait("children", (row, self._facts, *rest, self._counts))

    def compute(self, v: Values, cancel: threading.Event) -> Steps:
        """Read the code and show its facts, then draw its curves with a link to the counts so far."""
        self._show(cancel, self._facts, "")
        self._show(cancel, self._counts, "")
        for control in "transpose", "table", "variable":
            self.controls[control].layout.display = None if v.upload or self._path else "none"

        code, code_call, remarks = self._read(v)
        name = v.upload[0]["name"] if v.upload else Path(self._path).name or "sample"
        decoders, refusals = _decoders_that_accept(code, chosen(v, code.q))
        lines = _facts(name, code, remarks)
        if decoders:
            lines += refusals
        self._show(cancel, self._facts, _with_download(lines, code))
        if not decoders:
            raise Refusal(refusals[0])

        title = f"{style.text(_short(name, _NAME_IN_TITLE))} over {style.ring(code.q)}"
        label = _short(name, _NAME_IN_LEGEND)
        given = {"code": code_call, "decoders": decoders, "title": title, "label": label, "points": []}
        self._arguments = vars(v) | given
        # The call on show reads the file and collects its own points. The run has the code already.
        points: list[leenb.Point] = []
        for done, figure in run(error_curves, self._arguments | {"code": code, "points": points}, cancel):
            link = _link(
                "Download the counts, with intervals and seed", "counts.csv", leenb.write_csv, points
            )
            self._show(cancel, self._counts, link)
            yield done, figure

    def arguments(self, v: Values) -> dict[str, Any]:
        return self._arguments  # which depend on the file, and so come from `compute`

    def _read(self, v: Values) -> tuple[leenb.Code, Call, list[Remark]]:
        """The code, the call that makes it, and the reader's warnings."""
        file: Any = self._path
        if v.upload:
            file = io.BytesIO(v.upload[0]["content"])
            file.name = v.upload[0]["name"]  # which may say that the matrix is over a field
        elif not file:
            ensemble = Call(leenb.Ensemble.regular, 3, 6)
            sample = Call(leenb.peg_code, v.q or SAMPLE_Q, SAMPLE_N, ensemble, seed=SEED)
            return sample(), sample, []
        options = _options(v)
        try:
            code, remarks = read_with_remarks(file, **options)
        except OSError as error:
            raise Refusal(f"cannot read {self._path!r}: {error.strerror}") from None
        except Refusal as refusal:
            raise Refusal(explain(refusal.cause, refusal.advice, _in_controls)) from None
        call = Call(leenb.read_code, file, **options)
        if v.graph_only:
            q = v.q or 2
            return code.relabel(q, SEED), Call(leenb.Code.relabel, call, q, seed=SEED), remarks
        return code, call, remarks

    def _show(self, cancel: threading.Event, widget: widgets.HTML, text: str) -> None:
        """Set the text, unless this work was called off: it must not write over that of a later view."""
        with self._lock:
            if not cancel.is_set():
                widget.value = text


def _options(v: Values) -> dict[str, Any]:
    """The arguments of `read_code` that the controls set. With `graph_only`, q is for the fresh labels."""
    options = {
        "graph_only": v.graph_only,
        "assume_ring": v.assume_ring,
        "transpose": v.transpose,
        "q": 0 if v.graph_only else v.q,
        "lift": v.lift,
        "layout": v.table,
        "variable": v.variable.strip(),
    }
    return {name: value for name, value in options.items() if value}


def _in_controls(options: Options) -> str:
    """What the reader does to set these arguments of `read_code`."""
    steps = []
    for name, value in options.items():
        if name == "q" and options.get("graph_only"):
            continue
        if name == "layout":
            steps.append(f"set the menu layout above to {value or _NO_LAYOUT!r}")
        elif value is True:
            steps.append(f"tick the box {name} above")
        elif value is ...:
            steps.append(f"fill in the box {name} above")
        else:
            steps.append(f"type {value or 0} in the box {name} above")
    return " and ".join(steps)


def _decoders_that_accept(code: leenb.Code, decoders: list[Decoder]) -> tuple[list[Decoder], list[str]]:
    """Those that can decode the code, and for each other a sentence that says why not."""
    channel = leenb.LeeChannel(code.q, 0.1)
    accepting = []
    refusals = []
    for decoder in decoders:
        try:
            decoder.check_inputs(code, channel)
        except ValueError as refusal:
            refusals.append(f"{decoder.name} is left out: {refusal}")
        else:
            accepting.append(decoder)
    return accepting, refusals


def _facts(name: str, code: leenb.Code, remarks: list[Remark]) -> list[str]:
    girth = f"girth {code.girth}" if np.isfinite(code.girth) else "no cycles"
    sizes = f"{name}: n = {code.n}, {code.m} checks over Z_{code.q}, {girth}, true rate {code.rate:.4f}."
    degrees = f"Variable degrees {_tally(code.variable_degrees)}. Check degrees {_tally(code.check_degrees)}."
    notes = [f"Note on {explain(remark.text, remark.advice, _in_controls)}." for remark in remarks]
    return [sizes, degrees, *notes]


def _with_download(lines: list[str], code: leenb.Code) -> str:
    text = "<br>".join(map(html.escape, lines))
    link = _link("Download the code", "code.alist", leenb.write_code, code)
    return f'<div style="line-height: 1.5">{text}<br>{link}</div>'


def _tally(degrees: Ints) -> str:
    values, counts = np.unique(degrees, return_counts=True)
    return ", ".join(f"{degree} (×{count})" for degree, count in zip(values, counts, strict=True))


def _box(kind: Any, value: Any, label: str, width: int) -> Any:
    layout = {"width": f"{width}px", "margin": "2px 12px 2px 2px"}
    return kind(
        value,
        description=label,
        style={"description_width": "initial"},
        layout=layout,
        continuous_update=False,
    )


def _switch(name: str, value: bool) -> widgets.Checkbox:
    value = _checks.flag(name, value)
    return widgets.Checkbox(value, description=name, indent=False, layout={"width": "110px"})


def _short(name: str, length: int) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


def _link(text: str, name: str, write: Callable[[Any, Path], None], content: Any) -> str:
    """A link that holds the file which `write` makes."""
    with tempfile.TemporaryDirectory() as folder:
        write(content, Path(folder, name))
        data = base64.b64encode(Path(folder, name).read_bytes()).decode()
    return (
        f'<a download="{name}" href="data:application/octet-stream;base64,{data}" '
        f'style="color: var(--jp-content-link-color)">{text}</a>'
    )
