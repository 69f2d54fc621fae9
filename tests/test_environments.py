"""Each way to install: the lists of dependencies, Binder, make, the wheel and its command, and CPU quotas."""

import json
import math
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml

from leenb import _threads
from leenb.__main__ import jupyter_environment, main
from tools import browser, run
from tools.run import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize("name", ["environment.yml", "binder/environment.yml"])
def test_conda_installs_what_pip_does(name):
    listed = yaml.safe_load((ROOT / name).read_text(encoding="utf-8"))["dependencies"]
    python = PROJECT["requires-python"].replace(">=", "python=")
    everywhere = [entry for entry in PROJECT["dependencies"] if ";" not in entry]
    expected = {python, "pip", *everywhere, *PROJECT["optional-dependencies"]["notebooks"]}
    assert {entry for entry in listed if isinstance(entry, str)} == expected


def test_binder_has_no_links_and_its_scripts_can_run():
    assert not any(path.is_symlink() for path in (ROOT / "binder").iterdir())
    assert all(os.access(ROOT / "binder" / name, os.X_OK) for name in ("postBuild", "start"))


@pytest.mark.skipif(shutil.which("bash") is None, reason="no bash")
def test_binder_gives_jupyterlab_the_defaults_of_leenb_lab(monkeypatch):
    monkeypatch.setenv("JUPYTER_CONFIG_PATH", "mine")
    command = ["bash", "binder/start", "printenv", "JUPYTER_CONFIG_PATH"]
    folders = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.strip()
    assert {"JUPYTER_CONFIG_PATH": folders} == jupyter_environment()
    mine, ours = folders.split(os.pathsep)
    assert mine == "mine" and (ROOT / ours / "labconfig" / "default_setting_overrides.json").is_file()


def test_binder_opens_the_first_chapter():
    workspace = json.loads((ROOT / "binder" / "workspace.json").read_text())
    current = workspace["data"]["layout-restorer:data"]["main"]["current"]
    assert ROOT / workspace["data"][current]["data"]["path"] == min((ROOT / "notebooks").glob("00_*.ipynb"))


@pytest.mark.slow
def test_the_warm_up_runs():
    subprocess.run([sys.executable, "-m", "leenb", "warm"], check=True)


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"leenb {PROJECT['version']}\n"


def test_a_copy_is_whole_and_never_overwrites(tmp_path, capsys):
    main(["copy", str(tmp_path / "mine")])
    first, second, *_ = chapters = sorted((tmp_path / "mine" / "notebooks").iterdir())
    assert [path.name for path in chapters] == [path.name for path in run.chapters()]
    assert (tmp_path / "mine" / "docs" / "notebooks.md").is_file()
    first.write_text("my edits")
    second.unlink()
    main(["copy", str(tmp_path / "mine")])
    assert first.read_text() == "my edits" and second.read_bytes() == run.chapters()[1].read_bytes()
    assert f"Kept your {first.name}." in capsys.readouterr().out


def test_a_folder_that_is_a_file_is_a_sentence(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(SystemExit, match="leenb copy: .*taken"):
        main(["copy", str(tmp_path / "taken")])


def test_lab_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    with pytest.raises(SystemExit, match=r"needs jupyterlab.*leenb\[notebooks\]"):
        main(["lab", str(tmp_path), "--port", "8899"])


@pytest.mark.slow
@pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)
def test_a_wheel_opens_its_own_chapters(tmp_path, monkeypatch):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    assert {path.name.partition("-")[0] for path in (tmp_path / "site").iterdir()} == {"leenb"}
    assert list((tmp_path / "site").glob("leenb/_jupyter/labconfig/*.json"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    command = [sys.executable, "-m", "leenb", "lab", "mine"]
    with browser.server(tmp_path, command=command) as address, browser.page() as page:
        browser.visit(page, address.format(""))
        assert page.evaluate(f"{browser.NOTEBOOK}.context.path") == "notebooks/00_start_here.ipynb"
    for name in "notebooks", "docs":
        assert set(os.listdir(tmp_path / "mine" / name)) >= {
            path.name for path in (ROOT / name).glob("[!.]*.*")
        }


# Like Debian's Python without python3-venv, it stops half way, until the file `mended` exists.
HALF_A_PYTHON = """#!/bin/sh
case "$0 $*" in
*"-m venv"*) mkdir -p .venv/bin && cp "$0" .venv/bin/python && test -e mended && touch .venv/pip ;;
*"-m pip"*) test -e .venv/pip ;;
esac
"""


@pytest.mark.skipif(shutil.which("make") is None, reason="no make")
def test_make_recovers_from_half_a_venv(tmp_path):
    for name in "Makefile", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "python").write_text(HALF_A_PYTHON)
    (tmp_path / "python").chmod(0o755)
    command = ["make", ".venv/.installed", "PYTHON=./python"]
    for _ in range(2):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode and "apt install python3-venv" in done.stderr
    (tmp_path / "mended").touch()
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / ".venv" / ".installed").exists()


@pytest.mark.parametrize(
    "groups, files, cores",
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/jobs/mine", {"jobs/cpu.max": "300000 100000", "jobs/mine/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "400000", "cpu/a/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_cpu_quotas(groups, files, cores, tmp_path, monkeypatch):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(_threads._cgroup_quotas, "__defaults__", (tmp_path,))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.delenv("CPU_LIMIT", raising=False)
    assert _threads.worker_count() == cores


def test_the_runner_needs_no_wait4(monkeypatch):
    monkeypatch.delattr(os, "wait4", raising=False)
    process = subprocess.Popen([sys.executable, "-c", "raise SystemExit(3)"])
    assert math.isnan(run._wait(process)) and process.returncode == 3
