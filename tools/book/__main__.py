"""Build the site into build/book: python -m tools.book [--no-run].

A chapter runs only if build/notebooks lacks a run of its present code. With --no-run, such a chapter shows its
saved outputs, whose figures are images. The panels' views are kept in build/views.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from tools import run
from tools.book import links, pages

SITE = run.ROOT / "build" / "book"
MAX_MEGABYTES = 150


def build(root: Path, executed: Path, site: Path) -> list[str]:
    """Build the site of the project at `root`, and return what is wrong with it."""
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        pages.gather(root, executed, source, site)
        options = ["-q", "--fail-on-warning", "-c", str(Path(__file__).parent), "-d", f"{folder}/doctrees"]
        failed = build_main([*options, str(source), str(site)])
    shutil.rmtree(site.with_name("jupyter_execute"), ignore_errors=True)  # myst-nb's own copies
    pages.write_plotly(site)
    problems = ["Sphinx gave the warnings above"] if failed else []
    megabytes = sum(path.stat().st_size for path in site.rglob("*")) / 1e6
    if megabytes > MAX_MEGABYTES:
        problems.append(f"the site takes {megabytes:.0f} MB, and may take {MAX_MEGABYTES}")
    return problems + links.broken(site)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-run", action="store_true")
    arguments = parser.parse_args()
    package = [path for path in (run.ROOT / "leenb").rglob("*.*") if "__pycache__" not in path.parts]
    changed = max(path.stat().st_mtime for path in package)
    stale = [
        path
        for path in run.chapters()
        if pages.last_run(path, run.OUTPUT) is None or (run.OUTPUT / path.name).stat().st_mtime < changed
    ]
    if stale and not arguments.no_run:
        run.run_all(stale)
    if problems := build(run.ROOT, run.OUTPUT, SITE):
        raise SystemExit("\n".join(problems))
    print(f"built {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
