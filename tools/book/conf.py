"""Sphinx's settings. The theme, MathJax and plotly.js all come from Python packages, so no network is needed."""

import re
from typing import Any

from sphinx.util.inspect import signature, stringify_signature

project = html_title = "leenb"
extensions = [
    "myst_nb",
    "sphinx-mathjax-offline",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True  # Jupyter allows $$ inside a paragraph
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
highlight_language = "python"
smartquotes = False  # which would turn --option into a dash

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".gp, .go"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = [(name, {"defer": "defer"}) for name in ("book.js", "figures.js", "panels.js")]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False

_COLON = "\N{RATIO}"  # a stand-in, since napoleon takes what precedes a colon for the type of a property


def _as_plain_text(app: Any, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """In our docstrings, | and * outside code are mathematics and not reStructuredText's markup."""
    example = False
    for i, line in enumerate(lines):
        example = line.lstrip().startswith(">>>") or (example and bool(line.strip()))
        if not example:
            lines[i] = re.sub(r"(`[^`]*`)|([|*])", lambda match: match[1] or f"\\{match[2]}", line)
    if what in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(":", _COLON)


def _with_colons(app: Any, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace(_COLON, ":") for line in lines]


def _own_signature(app: Any, what: str, name: str, value: Any, options: Any, found: str, result: str) -> Any:
    """A widget's `__new__` takes any arguments, and so hides those of a panel's `__init__`."""
    if what == "class" and found == "(*args, **kwargs)":
        return stringify_signature(signature(value.__init__, bound_method=True), show_annotation=False), ""


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _as_plain_text, priority=400)  # before napoleon adds markup
    app.connect("autodoc-process-docstring", _with_colons, priority=600)
    app.connect("autodoc-process-signature", _own_signature)
