"""The note at the top of a chapter's page: its notebook, and the ways to run it."""

import html
import os
from urllib.parse import quote

_GITHUB = "https://github.com"


def repository() -> str | None:
    """The address of the repository, if the build is told it, as GitHub Actions does."""
    name = os.environ.get("GITHUB_REPOSITORY")
    return f"{os.environ.get('GITHUB_SERVER_URL', _GITHUB)}/{quote(name)}" if name else None


def note(name: str) -> str:
    """The note for the notebook with this file name."""
    links = [f'<a download href="{quote(name)}">Download this notebook</a>']
    home = repository()
    if home is not None:
        commit = quote(os.environ.get("GITHUB_SHA", "HEAD"))
        path = quote(f"notebooks/{name}")
        if home.startswith(f"{_GITHUB}/"):  # Binder's `gh` is for that host alone
            binder = f"https://mybinder.org/v2/gh{home.removeprefix(_GITHUB)}/{commit}?labpath={path}"
            links.append(_link(binder, "Run it on Binder"))
        links.append(_link(f"{home}/blob/{commit}/{path}", "See it in the repository"))
    return (
        f'<div class="running"><p>{" · ".join(links)}</p><p>This page shows stored results. To run and change the '
        'code, <a href="../docs/install.html">install leenb</a>, start <code>leenb lab</code>, open the notebook, '
        "and choose Run ▸ Run All Cells.</p></div>"
    )


def _link(address: str, text: str) -> str:
    return f'<a href="{html.escape(address)}">{text}</a>'
