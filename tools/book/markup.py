"""The HTML of a figure and of a live panel, which static/figures.js and static/panels.js bring to life."""

import hashlib
import html
import json
from pathlib import Path
from typing import Any

from leenb.panels.controls import setting
from tools.book.views import Settings, View

VIEWS = "_views"  # the site's folder for them
_HEIGHT = 420  # pixels, of a figure that names none


def figure(view: dict[str, Any]) -> str:
    """A figure, given as plotly.js takes it."""
    layout = view["layout"]
    alt = html.escape(layout.get("meta", {}).get("alt", "A figure"))
    height = layout.get("height", _HEIGHT)
    return (
        f'<div class="plot" role="img" aria-label="{alt}" style="height: {height}px">'
        f"{_data(view)}<noscript>{alt}</noscript></div>"
    )


def panel(controls: dict[str, Any], order: list[str], views: list[tuple[Settings, View]], site: Path) -> str:
    """A panel that opens at the first of these views. Each is written into the site, as a file of its own.

    Args:
        order: the controls' names. The values on offer for one depend on the values of those before it.
    """
    order = [name for name in order if controls[name].layout.display != "none"]
    values = {name: _values(controls[name], [settings[name] for settings, _ in views]) for name in order}
    numbers = {_key(settings): number for number, (settings, _) in enumerate(views)}
    index = []
    for settings, view in views:
        clicks = [[point, numbers.get(_key(target))] for point, target in view["clicks"]]
        file = _write(view | {"clicks": clicks}, site)
        index.append({"at": [values[name].index(settings[name]) for name in order], "file": file})
    labels = {name: [_label(controls[name], value) for value in values[name]] for name in order}
    axes = [
        {"name": name, "labels": labels[name], "numbers": values[name] if _slides(controls[name]) else None}
        for name in order
    ]
    rows = "".join(_control(name, control) for name, control in controls.items() if name in order)
    _, first = views[0]
    return (
        f'<div class="leenb-panel">{_data({"axes": axes, "views": index})}'
        f'<div class="controls">{rows}</div><p role="status"></p>{figure(first["figure"])}</div>'
    )


def _key(settings: Settings) -> str:
    """The same for settings that have been through JSON, where a tuple becomes a list."""
    return json.dumps(settings, sort_keys=True)


def _slides(control: Any) -> bool:
    return hasattr(control, "step") and hasattr(control, "max")


def _menu(control: Any) -> dict[Any, str]:
    """The label of each of a menu's values. Other controls have none."""
    options = getattr(control, "options", ())
    if isinstance(options, dict):
        return {value: label for label, value in options.items()}
    return {value: str(value) for value in options}


def _values(control: Any, used: list[Any]) -> list[Any]:
    """The distinct values that are used, in the control's own order."""
    distinct = list(dict.fromkeys(used))
    if _slides(control):
        return sorted(distinct)
    menu = _menu(control)
    return [value for value in menu if value in distinct] if menu else distinct


def _label(control: Any, value: Any) -> str:
    if isinstance(value, float) and _slides(control):
        return format(value, control.readout_format)
    return _menu(control).get(value, str(value)) or "none"


def _control(name: str, control: Any) -> str:
    """A slider or a menu. A text box becomes a menu of its texts on the grid."""
    first = html.escape(setting(control))
    if _slides(control):
        field = f'<input type="range" name="{name}" autocomplete="off"><output>{first}</output>'
    else:
        field = f'<select name="{name}" autocomplete="off"><option>{first}</option></select>'
    return f"<label><span>{html.escape(control.description or name)}</span>{field}<small></small></label>"


def _write(view: View, site: Path) -> str:
    """Write a view under a name that only its content has, so that no browser keeps an old one for it.

    It is a script and not JSON, since a page that is opened from a disk may fetch nothing.
    """
    text = f"document.currentScript.view = {json.dumps(view, separators=(',', ':'))};"
    name = hashlib.sha256(text.encode()).hexdigest()[:12]
    (site / VIEWS).mkdir(parents=True, exist_ok=True)
    (site / VIEWS / f"{name}.js").write_text(text, encoding="utf-8")
    return name


def _data(value: Any) -> str:
    text = json.dumps(value, separators=(",", ":")).replace("<", r"\u003c")
    return f'<script type="application/json">{text}</script>'
