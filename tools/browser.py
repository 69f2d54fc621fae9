"""Real JupyterLab on loopback, in headless Chromium."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from leenb.__main__ import jupyter_environment

MISSING = "no browser: install Chromium or Chrome, or set LEENB_BROWSER to its executable"
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
LAB = (sys.executable, "-m", "jupyterlab")
SERVER = ["--no-browser", "--allow-root", "--ip=127.0.0.1"]
SERVER += ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none", "scrollPastEnd": False},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
NOTEBOOK = "window.jupyterapp.shell.currentWidget"
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
ERRORS = ".jp-OutputArea [data-mime-type$='.stderr'], .jp-OutputArea [data-mime-type$='.error']"


def find() -> str | None:
    """The browser's executable."""
    names = [os.environ.get("LEENB_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def page(width: int = 1100, height: int = 1500, **options: Any) -> Iterator[Any]:
    """A blank page in a fresh browser, which looks up no host names. The options are playwright's."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find(), args=FLAGS)
        tab = browser.new_page(viewport={"width": width, "height": height}, **options)
        tab.set_default_timeout(180_000)
        yield tab
        browser.close()


@contextlib.contextmanager
def server(home: Path, theme: str = "light", command: Sequence[str] = ()) -> Iterator[str]:
    """The address of a private JupyterLab in this folder, with {} for the path.

    It has the defaults of `leenb lab`, unless another command is given to start it.
    """
    themes = {"apputils-extension/themes": {"theme": f"JupyterLab {theme.title()}"}}
    for plugin, settings in (SETTINGS | themes).items():
        path = home / ".settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))
    folders = {"JUPYTERLAB_SETTINGS_DIR": ".settings", "JUPYTERLAB_WORKSPACES_DIR": ".workspaces"}
    folders |= {"JUPYTER_RUNTIME_DIR": ".runtime", "JUPYTER_CONFIG_DIR": ".config"}
    token = secrets.token_hex(16)
    environment = os.environ | {key: str(home / value) for key, value in folders.items()}
    environment["JUPYTER_TOKEN"] = token
    if not command:
        command = LAB
        environment |= jupyter_environment()
    with socket.create_server(("127.0.0.1", 0)) as free:  # an older Jupyter, given 0, does not tell its port
        environment["JUPYTER_PORT"] = str(free.getsockname()[1])
    with (home / ".log").open("w") as log:
        process = subprocess.Popen([*command, *SERVER], cwd=home, env=environment, stdout=log, stderr=log)
    try:
        yield f"{_address(process, home)}{{}}?token={token}"
    finally:
        process.terminate()
        process.wait(60)


@contextlib.contextmanager
def lab(notebook: Path, theme: str = "light", width: int = 1100, height: int = 1500) -> Iterator[Any]:
    """A page on which a private JupyterLab has run a copy of the notebook to its end."""
    with (
        tempfile.TemporaryDirectory() as home,
        server(Path(home), theme) as address,
        page(width, height) as tab,
    ):
        shutil.copy(notebook, home)
        visit(tab, address.format(f"lab/tree/{notebook.name}"))
        tab.evaluate("jupyterapp.shell.collapseLeft()")
        run_cells(tab)
        yield tab


def visit(tab: Any, address: str) -> None:
    """Open a notebook, and wait for its kernel."""
    tab.goto(address)
    tab.wait_for_function(f"{KERNEL}?.connectionStatus === 'connected' && {KERNEL}.status === 'idle'")
    tab.evaluate("jupyterapp.restored.then(() => 0)")


def do(tab: Any, command: str) -> None:
    """Carry out one of JupyterLab's commands."""
    tab.evaluate("command => jupyterapp.commands.execute(command).then(() => 0)", command)


def run_cells(tab: Any) -> None:
    """Run all cells, and wait for their panels."""
    do(tab, "notebook:clear-all-cell-outputs")
    do(tab, "notebook:run-all-cells")
    count = tab.evaluate(f"""{NOTEBOOK}.model.toJSON().cells.flatMap(cell => cell.outputs ?? [])
        .filter(output => /leenb-understudy/.test(output.data?.['text/html'])).length""")
    tab.wait_for_function(f"document.querySelectorAll('.leenb-panel .js-plotly-plot').length >= {count}")
    settle(tab)


def settle(tab: Any) -> None:
    """Wait until no panel is at work."""
    tab.wait_for_timeout(500)
    at_work = tab.locator(".leenb-panel .widget-hprogress:visible, .leenb-note:not(:empty)")
    at_work.first.wait_for(state="hidden", timeout=600_000)
    tab.wait_for_timeout(500)


def _address(process: subprocess.Popen[bytes], home: Path) -> str:
    for _ in range(1200):
        for path in home.glob(".runtime/jpserver-*.json"):
            with contextlib.suppress(ValueError, OSError):  # half written, or not listening yet
                details = json.loads(path.read_text())
                socket.create_connection(("127.0.0.1", details["port"]), timeout=5).close()
                return details["url"]
        if process.poll() is not None:
            break
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start:\n" + (home / ".log").read_text())
