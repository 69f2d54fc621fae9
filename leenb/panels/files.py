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
from leenb.files import read_with_remarks, tables
from leenb.panels import controls
from leenb.panels.base import Panel, Steps, Values
from leenb.panels.errors import SEED, chosen, curve_controls, error_curves
from leenb.panels.script import Call, run
from leenb.plots import style
from leenb.refusals import is_refusal

SAMPLE_Q, SAMPLE_N = 7, 120
# What the readers' refusals advise a programmer, and what that means here.
_ADVICE = {
    "pass assume_ring=True": "tick the box assume_ring above",
    ": read_code(path, graph_only=True).relabel(q, seed)": ", tick the box graph_only above",
    "pass it, as in read_code(path, q=7), or q=2 for": "type it in the box q above, or 2 for",
    "pass transpose=True": "tick the box transpose above",
    "pass layout=": "set the menu layout above to ",
    "pass their size as lift=": "type their size in the box lift above",
    "pass lift=1": "type 1 in the box lift above",
    "pass it to quasi_cyclic_code, or read it with lift=": "type the size in the box lift above",
    "one, as in variable=": "one in the box variable above, such as ",
    "leave out lift": "set the box lift above to 0",
    "leave out layout": "set the menu layout above to 'as it looks'",
}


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
        layouts = {"as it looks": "", **{name: name for name in ("matrix", *tables.POSITIONS)}}
        self._path = os.fspath(path)
        self._facts, self._counts = widgets.HTML(), widgets.HTML()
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
        for name in "fixed", "decoder", "frames", "table":  # narrow, so that all controls fit in three rows
            self.controls[name].layout.width = "240px"
        if self.children:
            row, *rest = self.children
            self.set_trait("children", (row, self._facts, *rest, self._counts))

    def compute(self, v: Values, cancel: threading.Event) -> Steps:
        self._show(cancel, self._facts, "")
        self._show(cancel, self._counts, "")
        for control in "transpose", "table", "variable":
            self.controls[control].layout.display = None if v.upload or self._path else "none"
        try:
            code, source, remarks = self._read(v)
        except OSError as error:
            raise ValueError(f"cannot read {self._path!r}: {error.strerror}") from None
        except ValueError as error:
            if not is_refusal(error):
                raise
            raise ValueError(_in_controls(str(error))) from None
        name = v.upload[0]["name"] if v.upload else Path(self._path).name or "sample"
        girth = f"girth {code.girth}" if np.isfinite(code.girth) else "no cycles"
        facts = [
            f"{name}: n = {code.n}, {code.m} checks over Z_{code.q}, {girth}, true rate {code.rate:.4f}.",
            f"Variable degrees {_degrees(code.variable_degrees)}. Check degrees {_degrees(code.check_degrees)}.",
            *(f"Note on {_in_controls(remark)}." for remark in remarks),
        ]
        decoders, refusals = [], []
        for decoder in chosen(v, code.q):
            try:
                decoder.check_inputs(code, leenb.LeeChannel(code.q, 0.1))
                decoders.append(decoder)
            except ValueError as error:
                refusals.append(f"{decoder.name} is left out: {error}")
        lines = "<br>".join(map(html.escape, facts + refusals * bool(decoders)))
        link = _link("Download the code", "code.alist", leenb.write_code, code)
        self._show(cancel, self._facts, f'<div style="line-height: 1.5">{lines}<br>{link}</div>')
        if not decoders:
            raise ValueError(refusals[0])
        title = f"{style.text(_short(name, 40))} over {style.ring(code.q)}"
        given = {
            "code": source,
            "decoders": decoders,
            "title": title,
            "label": _short(name, 12),
            "points": [],
        }
        self._arguments = vars(v) | given
        points: list[leenb.Point] = []
        for done, figure in run(error_curves, self._arguments | {"code": code, "points": points}, cancel):
            link = _link(
                "Download the counts, with intervals and seed", "counts.csv", leenb.write_csv, points
            )
            self._show(cancel, self._counts, link)
            yield done, figure

    def arguments(self, v: Values) -> dict[str, Any]:
        return self._arguments  # which depend on the file, and so come from `compute`

    def _read(self, v: Values) -> tuple[leenb.Code, Call, list[str]]:
        """The code, the call that makes it, and the reader's warnings."""
        file: Any = self._path
        if v.upload:
            file = io.BytesIO(v.upload[0]["content"])
            file.name = v.upload[0]["name"]  # which may say that the matrix is over a field
        elif not file:
            call = Call(
                leenb.peg_code, v.q or SAMPLE_Q, SAMPLE_N, Call(leenb.Ensemble.regular, 3, 6), seed=SEED
            )
            return call(), call, []
        options = {name: getattr(v, name) for name in ("graph_only", "assume_ring", "transpose")}
        options |= {"q": None if v.graph_only else v.q or None, "lift": v.lift or None}
        options |= {"layout": v.table or None, "variable": v.variable.strip() or None}
        code, remarks = read_with_remarks(file, **options)
        call = Call(leenb.read_code, file, **{name: value for name, value in options.items() if value})
        if v.graph_only:
            return code.relabel(v.q or 2, SEED), Call(leenb.Code.relabel, call, v.q or 2, seed=SEED), remarks
        return code, call, remarks

    def _show(self, cancel: threading.Event, widget: widgets.HTML, text: str) -> None:
        with self._lock:
            if not cancel.is_set():
                widget.value = text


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
    value = bool(_checks.choice(name, value, (False, True)))
    return widgets.Checkbox(value, description=name, indent=False, layout={"width": "110px"})


def _in_controls(sentence: str) -> str:
    for advice, here in _ADVICE.items():
        sentence = sentence.replace(advice, here)
    return sentence


def _degrees(degrees: Ints) -> str:
    return ", ".join(
        f"{d} (×{count})" for d, count in zip(*np.unique(degrees, return_counts=True), strict=True)
    )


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
