"""Every notebook as it is committed, and as a batch job."""

import ast
import re
import statistics
import subprocess
import sys

import nbformat
import pytest

import leenb
from leenb import panels
from tools import refresh, run

DOCS = (run.ROOT / "docs" / "notebooks.md").read_text(encoding="utf-8")
VARIANTS = [{"q": 2}, {"q": 4, "dv": 4, "dc": 8}, {"q": 9}, {"q": 16, "dv": 4, "dc": 8}]
# Programs may set these, so they stay.
RELEASED = {
    "00_start_here": "q frames seed",
    "01_metric_and_channels": "q delta n words seed",
    "02_marginal_convergence": "q delta max_n words seed",
    "03_rcu_bounds": "q n rate points trials seed",
    "04_belief_propagation": "q dv dc n noise frames seed",
    "05_smp_and_qsc": "q dv dc noise frames long_n words seed",
    "06_density_evolution": "q dv dc tolerance population n frames seed",
    "07_finite_length": "rings q n dv dc max_errors max_frames tolerance store cluster_workers seed",
    "08_ring_aware_smp": "q dv dc delta frames long_n words seed",
    "09_code_design": "q dv dc tolerance n frames copies rounds max_degree seed",
    "09b_light_codewords": "q dv dc n graphs frames seed",
    "10_your_own_code": (
        "path q graph_only assume_ring lift transpose layout variable save_to "
        "points max_errors max_frames seed"
    ),
    "11_your_own_decoder": "q n frames tolerance seed",
    "12_near_the_bound": "q noise frames effort seed",
    "13_rare_failures": "q delta decodes frames seed",
    "A_long_runs": "q noise frames store cluster_workers seed",
}
each_notebook = pytest.mark.parametrize("path", run.chapters(), ids=lambda path: path.stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def prose(path):
    return "\n".join(cell.source for cell in cells(path, "markdown"))


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def parameters(path):
    """The lines of the cell tagged `parameters`, by the name that each sets."""
    code = cells(path, "code")
    (index,) = [i for i, cell in enumerate(code) if tagged(cell, "parameters")]
    assert "check_parameters(" in code[index + 1].source
    lines = code[index].source.splitlines()
    statements = ast.parse(code[index].source).body
    return {each.targets[0].id: "".join(lines[each.lineno - 1 : each.end_lineno]) for each in statements}


def variants(path):
    """Those of VARIANTS that differ in the parameters which this notebook has."""
    names = parameters(path)
    own = [{key: value for key, value in each.items() if key in names} for each in VARIANTS]
    return [each for i, each in enumerate(own) if each not in own[:i]]


def printed(outputs):
    """A cell's text, without its figures."""
    kept = [output for output in refresh.without_bars(outputs) if output.get("name") != "stderr"]
    texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in kept]
    return [text for text in texts if text.strip()]


def is_up_to_date(executed, path):
    """Whether this run is of the notebook's present code, and was made after the package last changed."""
    if not executed.exists():
        return False
    package = [file for file in (run.ROOT / "leenb").rglob("*.*") if "__pycache__" not in file.parts]
    if executed.stat().st_mtime < max(file.stat().st_mtime for file in package):
        return False
    return refresh.digest(nbformat.read(executed, 4)) == refresh.digest(nbformat.read(path, 4))


@each_notebook
def test_saved_outputs_are_fresh_and_static(path):
    notebook, text = nbformat.read(path, 4), path.read_text(encoding="utf-8")
    nbformat.validate(notebook)
    assert notebook.metadata.leenb.get("refreshed") == refresh.digest(notebook), "run: make refresh"
    assert path.stat().st_size < 1.5e6
    assert "widgets" not in notebook.metadata and "vnd.jupyter.widget" not in text
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    images = [output for output in outputs if "image/png" in output.get("data", {})]
    assert images and all(image.metadata["image/png"].get("alt") for image in images)
    assert not any(output.output_type == "error" for output in outputs)
    assert "vnd.plotly" not in text, "a figure without its image"
    without_images = re.sub(r'"image/png": ".*"', "", text)
    assert not re.search(r"/(home|root|tmp|Users|var|work)/|site-packages", without_images)


@each_notebook
def test_some_printed_output_is_tagged_for_checking(path):
    checked = [cell for cell in cells(path, "code") if tagged(cell, "nbval-check-output")]
    assert checked and all(printed(cell.outputs) for cell in checked)


@each_notebook
def test_links_lead_somewhere(path):
    for target in re.findall(r"\]\(([\w./]+\.(?:ipynb|md))[#)]", prose(path)):
        assert (path.parent / target).exists(), target
    for target, anchor in re.findall(r"\]\((\w+\.ipynb)#([^)]+)\)", prose(path)):
        text = "\n".join(cell.source for cell in nbformat.read(path.parent / target, 4).cells)
        assert anchor in [title.replace(" ", "-") for title in re.findall(r"^#+ (.+)", text, re.MULTILINE)]


@each_notebook
def test_each_parameter_is_explained_where_it_is_set(path):
    assert [line for line in parameters(path).values() if "  # " not in line] == []
    assert run.quick(path).keys() <= parameters(path).keys()


@pytest.mark.parametrize("name", RELEASED)
def test_released_parameters_stay(name):
    assert set(RELEASED[name].split()) <= parameters(run.ROOT / "notebooks" / f"{name}.ipynb").keys()


@each_notebook
def test_it_states_a_run_time_of_at_most_a_minute(path):
    top = "\n".join(cell.source for cell in cells(path, "markdown")[:3])
    stated = re.search(r"\*Runs in about (\d+) seconds\b[^*]*\*", top)
    assert stated and int(stated[1]) <= 60


@each_notebook
def test_code_cells_are_short_and_scaffolding_is_collapsed(path):
    code = cells(path, "code")
    assert statistics.median(len(cell.source.splitlines()) for cell in code) <= 6
    for cell in code:
        collapsed = cell.metadata.get("jupyter", {}).get("source_hidden", False)
        assert collapsed == tagged(cell, "hide-input"), f"JupyterLab and the book disagree on {cell.source}"
        assert collapsed or not re.search(r"\b(check_parameters|record)\(", cell.source), cell.source
        assert "NBVAL" not in cell.source, "use the cell tag nbval-check-output"
        assert not {"True", "np.True_"} & {text.strip() for text in printed(cell.outputs)}, cell.source


@pytest.mark.parametrize(
    "path", [path for path in run.chapters() if path.name[0].isdigit()], ids=lambda p: p.stem
)
def test_a_chapter_has_an_early_panel_exercises_and_a_way_on(path):
    everything = nbformat.read(path, 4).cells
    places = [i for i, cell in enumerate(everything) if cell.cell_type == "code" and "Panel(" in cell.source]
    assert places and places[0] < len(everything) / 2
    assert "<details>" in prose(path) or path.name.startswith("00")
    following = run.chapters()[run.chapters().index(path) + 1 :][:1]
    assert all(f"]({each.name}" in prose(path) for each in following)


@pytest.mark.slow
@each_notebook
def test_tagged_cells_print_what_was_saved(path):
    """As nbval would check, but on the run that `make notebooks` has left, if that is up to date."""
    target = run.OUTPUT / path.name
    if not is_up_to_date(target, path):
        result = run.execute(path, target)
        assert result.ok, result.log
    assert panels.collect(target)
    for saved, fresh in zip(cells(path, "code"), cells(target, "code"), strict=True):
        if tagged(saved, "nbval-check-output"):
            assert printed(fresh.outputs) == printed(saved.outputs), saved.source


@pytest.mark.slow
@pytest.mark.parametrize(
    "path, variant",
    [(path, variant) for path in run.chapters() for variant in variants(path)],
    ids=lambda value: getattr(value, "stem", None) or f"q{value.get('q', '')}",
)
def test_other_values_run_to_the_end_on_one_cpu(path, variant, tmp_path):
    """The first variant also executes the Python in the exercises' solutions."""
    notebook = nbformat.read(path, 4)
    if variant == variants(path)[0]:
        for solution in re.findall(r"<details>.*?</details>", prose(path), flags=re.DOTALL):
            notebook.cells += map(
                nbformat.v4.new_code_cell, re.findall(r"```python\n(.*?)```", solution, re.DOTALL)
            )
    nbformat.write(notebook, tmp_path / path.name)
    result = run.execute(
        tmp_path / path.name, tmp_path / "out.ipynb", run.quick(path) | variant, one_cpu=True
    )
    assert result.ok, result.log
    assert 50 < result.megabytes < run.MAX_MEGABYTES
    results = panels.collect(tmp_path / "out.ipynb")
    assert all(results.get(name, value) == value for name, value in variant.items())


@pytest.mark.slow
@pytest.mark.parametrize(
    "given, message", [({"q": 1}, "q must be a whole"), ({"Q": 5}, "Q is not a parameter")]
)
def test_a_bad_parameter_stops_the_run_at_once(given, message, tmp_path):
    result = run.execute(run.chapters(["01"])[0], tmp_path / "out.ipynb", given)
    assert not result.ok and message in result.log
    ran = [cell for cell in cells(tmp_path / "out.ipynb", "code") if cell.execution_count]
    assert "check_parameters(" in ran[-1].source


@pytest.mark.slow
def test_the_documented_sweep(tmp_path):
    (tmp_path / "notebooks").symlink_to(run.ROOT / "notebooks")
    (example,) = re.findall(r"```python\n(import papermill.*?)```", DOCS, flags=re.DOTALL)
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    assert [float(row[1]) for row in rows] == [leenb.shannon_limit(q, 0.5) for q in (4, 9, 16)]
