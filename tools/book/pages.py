"""Sphinx's sources: the README, every chapter with its outputs, every page of docs/, and the reference.

They keep their places in the tree, so relative links hold. Only the README is renamed, to be the front page.
"""

import html
import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import nbformat
from myst_parser.mdit_to_docutils.base import default_slugify
from plotly.offline import get_plotlyjs

from leenb.panels.batch import RESULTS
from leenb.plots.page import LIBRARY
from leenb.plots.style import MIME
from tools.book import live, markup, running, views
from tools.refresh import digest, without_bars

MODULES = ["leenb", "leenb.plots", "leenb.panels"]
_CODE = re.compile(r"(^```.*?^```|`[^`\n]+`)", re.DOTALL | re.MULTILINE)
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)([\w./-]*)(?:#((?:[^\s()]|\([^\s()]*\))+))?(?=\))")


def gather(root: Path, executed: Path, source: Path, site: Path) -> None:
    """Write all sources into the folder `source`, and the panels' views and the notebooks into the site."""
    chapters = sorted(root.glob("notebooks/*.ipynb"))
    manual = sorted(root.glob("docs/*.md"))
    for folder in source / "notebooks", source / "docs", source / "reference", site / "notebooks":
        folder.mkdir(parents=True)
    notebooks = {path.stem: chapter(path, executed) for path in chapters}
    live.animate(notebooks, views.Cache(root / "build" / "views"), site)
    for path in chapters:
        notebook = notebooks[path.stem]
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = prose(cell.source, path, root, source)
        title, _, rest = notebook.cells[0].source.partition("\n")
        notebook.cells[0].source = f"{title}\n\n{running.note(path.name)}\n\n{rest}"
        nbformat.write(notebook, source / "notebooks" / path.name)
        shutil.copy(path, site / "notebooks")
    for path in manual:
        _write(source / "docs" / path.name, prose(path.read_text(encoding="utf-8"), path, root, source))
    for module in MODULES:
        _write(source / "reference" / f"{module}.rst", reference(module))
    front = prose((root / "README.md").read_text(encoding="utf-8"), root / "README.md", root, source)
    manual.sort(key=lambda path: front.rfind(f"(docs/{path.name})") % len(front))  # as the README lists them
    contents = {
        "Chapters": [f"notebooks/{path.stem}" for path in chapters],
        "Manual": [f"docs/{path.stem}" for path in manual],
        "Reference": [f"reference/{module}" for module in MODULES],
    }
    for caption, names in contents.items():
        front += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(names) + "\n```\n"
    _write(source / "index.md", front)


def last_run(path: Path, executed: Path) -> Any:
    """The executed copy of a chapter, if it has the same code and ran to its end. Otherwise None."""
    if not (executed / path.name).exists():
        return None
    done = nbformat.read(executed / path.name, 4)
    ended = all(cell.metadata.get("papermill", {}).get("status") == "completed" for cell in done.cells)
    return done if ended and digest(done) == digest(nbformat.read(path, 4)) else None


def chapter(path: Path, executed: Path) -> Any:
    """A chapter's present prose, with the outputs of its last run, or else with its saved ones."""
    notebook = nbformat.read(path, 4)
    notebook.metadata.language_info = {"name": "python"}
    done = last_run(path, executed) or notebook
    for cell, ran in zip(_code_cells(notebook), _code_cells(done), strict=True):
        cell.outputs = [_static(output) for output in without_bars(ran.outputs) if _is_shown(output)]
    notebook.cells = [cell for cell in notebook.cells if not _only_records(cell)]
    return notebook


def _code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _only_records(cell: Any) -> bool:
    """Whether the cell is there for batch runs, and has nothing for a reader."""
    outputs = cell.get("outputs", [])
    return bool(outputs) and all(RESULTS in output.get("data", {}) for output in outputs)


def _is_shown(output: Any) -> bool:
    if output.output_type == "stream":
        return output.name == "stdout" and bool(output.text.strip())
    is_widget = "application/vnd.jupyter.widget-view+json" in output.get("data", {})
    return not is_widget and LIBRARY not in output.get("metadata", {})


def _static(output: Any) -> Any:
    """The output as the site shows it. static/figures.js draws the figures."""
    data = output.get("data", {})
    alt = output.get("metadata", {}).get("image/png", {}).get("alt")
    if MIME in data:
        output.data = {"text/html": markup.figure(data[MIME])}
    elif alt:
        image = f"data:image/png;base64,{data['image/png']}"
        output.data = {"text/html": f'<img class="still" alt="{html.escape(alt)}" src="{image}">'}
    return output


def prose(text: str, path: Path, root: Path, source: Path) -> str:
    """Jupyter's and GitHub's Markdown as MyST reads it. Other files that it links to are copied along."""

    def link(match: re.Match[str]) -> str:
        target, heading = match.groups()
        file = (path.parent / target).resolve()
        if file == root.resolve() / "README.md":
            target = target.removesuffix("README.md") + "index.md"
        elif file.is_file() and file.suffix not in (".md", ".ipynb"):
            copy = source / file.relative_to(root.resolve())
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
        # JupyterLab names a heading by its words with hyphens. MyST and GitHub also drop case and punctuation.
        return target + (f"#{default_slugify(unquote(heading))}" if heading else "")

    def bars(row: re.Match[str]) -> str:  # in a formula they would end a table's cell
        return re.sub(r"\$[^$]+\$", lambda formula: re.sub(r"(?<!\\)\|", r"\\vert ", formula[0]), row[0])

    parts = _CODE.split(text)
    for i in range(0, len(parts), 2):
        parts[i] = re.sub(r"(?m)^\|.*", bars, _LINK.sub(link, parts[i]))
    return "".join(parts)


def reference(name: str) -> str:
    """A page with the docstring of each public name of a module, grouped by where it is defined."""
    module = importlib.import_module(name)
    groups: dict[str, list[str]] = {}
    for public in module.__all__:
        value = getattr(module, public)
        home = getattr(value, "__module__", name).removeprefix(name).split(".")
        group = home[1].strip("_").capitalize() if len(home) > 1 else "Modules"
        groups.setdefault(group, []).append(_entry(f"{name}.{public}", value, module))
    sections = [f"{group}\n{'-' * len(group)}\n\n" + "\n".join(groups[group]) for group in sorted(groups)]
    return "\n".join([f"{name}\n{'=' * len(name)}\n\n{module.__doc__}\n", *sections])


def _entry(name: str, value: Any, module: Any) -> str:
    """A class shows the members that it and its private bases describe, and links to its public bases."""
    if not inspect.isclass(value):
        return (
            f".. automodule:: {value.__name__}\n   :members:\n"
            if inspect.ismodule(value)
            else f".. autofunction:: {name}\n"
        )
    ours = [base for base in value.__mro__ if base.__module__.startswith("leenb")]
    public = [base for base in ours[1:] if base.__name__ in module.__all__]
    members = dict.fromkeys(
        key
        for base in ours
        if not any(issubclass(other, base) for other in public)
        for key, member in vars(base).items()
        if not key.startswith("_") and hasattr(member, "__get__") and member.__doc__
    )
    lines = [f".. autoclass:: {name}"]
    if members:
        lines.append(f":members: {', '.join(members)}")
    lines += [
        f"\n   It also has the members of :class:`{module.__name__}.{base.__name__}`." for base in public
    ]
    return "\n   ".join(lines) + "\n"


def write_plotly(site: Path) -> None:
    """Put plotly.js, which comes with the Python package, where static/figures.js looks for it."""
    _write(site / "_static" / "plotly.min.js", get_plotlyjs())


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")
