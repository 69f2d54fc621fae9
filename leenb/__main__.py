"""The `leenb` command, which is also `python -m leenb`."""

import argparse
import importlib.metadata
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import leenb
from leenb._atomic import replacing

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds the clone's notebooks/ and docs/, as pyproject.toml says. An editable install is the clone.
_SOURCE = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent
_FIRST = "notebooks/00_start_here.ipynb"
_EXTRA = ("anywidget", "ipywidgets", "jupyterlab", "plotly")
# A folder of Jupyter's configuration with one default, which lets panels answer while cells run.
_JUPYTER_DEFAULTS = _PACKAGE / "_jupyter"
_NICENESS = 10  # of the warm-up, which must not slow the reader's first chapter


def copy(folder: Path) -> None:
    """Put the chapters and the docs into a folder. A file that is there already stays as it is."""
    if not (_SOURCE / _FIRST).is_file():
        raise FileNotFoundError(f"this install of leenb lacks its chapters, which belong in {_SOURCE}")
    copied = 0
    kept = []
    for source in sorted([*_SOURCE.glob("notebooks/*.ipynb"), *_SOURCE.glob("docs/*.*")]):
        target = folder / source.relative_to(_SOURCE)
        if not os.path.lexists(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as file:
                file.write(source.read_bytes())
            copied += 1
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            kept.append(target.name)
    news = f" Copied {copied} files." if copied else ""
    print(f"The chapters are in {folder / 'notebooks'}.{news}", flush=True)
    if kept:
        print(f"Kept your {', '.join(kept)}. Rename or delete a file to get this version's.", flush=True)


def warm() -> None:
    """Compile what the chapters use by default, in about the order in which a reader meets it."""
    ensemble = leenb.Ensemble.regular(3, 6)
    for q in (7, 8, 5, 2, 9, 12):
        code = leenb.peg_code(q=q, n=48, ensemble=ensemble, seed=1)
        word = code.random_codewords(1, seed=1)[0]
        channel = leenb.LeeChannel(q=q, delta=0.02)
        for decoder in (leenb.BP(), leenb.SMP(), leenb.SMP(model="ring"), leenb.LSF()):
            decoder.trace(code, channel, channel.transmit(word, seed=1))
            for noise in (channel, leenb.ConstantWeightChannel(q=q, n=48, weight=2)):
                leenb.simulate(code, noise, decoder, max_frames=64, seed=1, workers=1, progress=False)
        leenb.density_evolution(channel, ensemble, leenb.BP())
        leenb.density_evolution(channel, ensemble, leenb.SMP())
    for q in (7, 8, 2):
        code = leenb.peg_code(q=q, n=48, ensemble=ensemble, seed=1)
        for noisy in leenb.LeeChannel(q, 0.3), leenb.PSKChannel(q, 0):
            for strong in leenb.LayeredBP(), leenb.OSD(leenb.BP(1), 0):
                leenb.simulate(code, noisy, strong, max_frames=8, seed=1, workers=1, progress=False)


def jupyter_environment() -> dict[str, str]:
    """The variable that adds leenb's defaults to one JupyterLab. The user's settings stay, and win over them."""
    folders = [os.environ.get("JUPYTER_CONFIG_PATH"), str(_JUPYTER_DEFAULTS)]
    return {"JUPYTER_CONFIG_PATH": os.pathsep.join(filter(None, folders))}


def lab(folder: Path, flags: list[str]) -> None:
    """Copy the chapters, and serve them until JupyterLab is shut down. Meanwhile warm the compile cache."""
    missing = [name for name in _EXTRA if importlib.util.find_spec(name) is None]
    if missing:
        advice = f'"{sys.executable}" -m pip install "leenb[notebooks]"'
        raise SystemExit(f"leenb lab needs {', '.join(missing)}. Install them with: {advice}")
    copy(folder)
    os.environ.update(jupyter_environment())
    from jupyterlab.labapp import LabApp

    options = [f"--LabApp.default_url=/lab/tree/{_FIRST}", *flags]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_root and "--allow-root" not in flags:
        options.insert(0, "--allow-root")
    warm_up = [sys.executable, "-m", "leenb", "warm"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(warm_up, stdin=quiet, stdout=quiet, stderr=quiet) as warming:
        try:
            os.chdir(folder)  # the whole folder is served, since the chapters link to docs/
            LabApp.launch_instance(options)
        finally:
            warming.terminate()


def _parser() -> argparse.ArgumentParser:
    about = "Notebooks on LDPC codes over Z_q for the Lee channel."
    parser = argparse.ArgumentParser("leenb", description=about)
    parser.add_argument("--version", action="version", version=f"leenb {importlib.metadata.version('leenb')}")
    commands = parser.add_subparsers(dest="command", required=True)
    with_a_folder = {
        "lab": "copy the chapters, and open JupyterLab at the first; options such as --port=8899 go to JupyterLab",
        "copy": "copy the chapters and the docs, never over a file that is there",
    }
    for name, text in with_a_folder.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.add_argument("folder", nargs="?", default="leenb-notebooks", help="%(default)s by default")
    commands.add_parser("warm", help="compile the decoders now, and not at their first use")
    return parser


def _split(argv: list[str]) -> tuple[list[str], list[str]]:
    """Our arguments, and JupyterLab's. Those start at the first dash, so `--port 8899` names no folder."""
    if argv[:1] == ["lab"]:
        for i, word in enumerate(argv):
            if word.startswith("-") and word not in ("-h", "--help"):
                return argv[:i], argv[i:]
    return argv, []


def main(argv: list[str] | None = None) -> None:
    """Run the command."""
    ours, jupyterlabs = _split(sys.argv[1:] if argv is None else argv)
    given = _parser().parse_args(ours)
    try:
        if given.command == "warm":
            if hasattr(os, "nice"):
                os.nice(_NICENESS)
            warm()
        elif given.command == "copy":
            copy(Path(given.folder).expanduser().resolve())
        else:
            lab(Path(given.folder).expanduser().resolve(), jupyterlabs)
    except OSError as error:
        raise SystemExit(f"leenb {given.command}: {error}") from None


if __name__ == "__main__":
    main()
