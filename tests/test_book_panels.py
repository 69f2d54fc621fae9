"""The panels on the site: their grids, their stored views, and the pages that switch between them."""

import contextlib
import functools
import http.server
import itertools
import re
import threading

import nbformat
import pytest

from leenb.panels import captions
from tools import browser, run
from tools.book import grids, live, pages, running, views
from tools.book.__main__ import build

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
needs_a_browser = pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)
CHAPTERS = {path.stem: nbformat.read(path, 4) for path in run.chapters()}
PLACES = list(live.places(CHAPTERS))
LIVE = [place for place in PLACES if place.grid is not None]
CHANNEL = views.Call("ChannelPanel")

NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
ORDER = r"\b(set|raise|lower|hold|step|move|switch|change|type|allow|choose|compare|draw|go|push|take|try)\b"


def things_to_try(place):
    """The sentences of the list beside a panel, but for those that ask for a running notebook."""
    cells = CHAPTERS[place.chapter].cells
    after = re.findall(r"(?m)^- (.+)", cells[place.index + 1].source.partition("\n#")[0])
    before = re.findall(r"(?m)^- (.+)", cells[place.index - 1].source.rpartition("\n#")[2])
    text = " ".join(after or before).replace("{,}", ",").replace(r"\delta", "δ").replace("$", "")
    return [each for each in re.split(r"(?<=[.?]) ", text) if "running notebook" not in each]


def named_settings(sentence, controls):
    """The values that a sentence gives to controls by name, as in "q = 5", "(4,8)" or "`1:3`"."""
    found = {
        "q": [int(q) for q in re.findall(r"(?:\bq = |Z_\{?)(\d+)", sentence)],
        "n": [int(n) for n in re.findall(r"\bn = (\d+)", sentence)],
        "delta": [float(delta) for delta in re.findall(rf"δ = ({NUMBER})", sentence)],
        "degrees": [(int(dv), int(dc)) for dv, dc in re.findall(r"\((\d+), ?(\d+)\)", sentence)],
        "errors": re.findall(r"`(\d+:[-\d: ]+)`", sentence),
    }
    return {name: values for name, values in found.items() if values and name in controls}


def ordered_numbers(sentence):
    """The numbers that follow a word such as "to" in an instruction, as in "Raise δ to 0.16"."""
    if not re.search(ORDER, sentence, re.IGNORECASE):
        return []
    numbers = re.findall(rf"\b(?:to|from|through|only|draw|radius|rate) ({NUMBER})(?![\d/:])", sentence)
    return [float(number.replace(",", "")) for number in numbers]


def missing_from(grid, sentence, controls):
    settings = grid.settings(controls)
    named = named_settings(sentence, controls)
    wishes = [dict(zip(named, values, strict=True)) for values in itertools.product(*named.values())]
    missing = [wish for wish in wishes if not any(wish.items() <= each.items() for each in settings)]
    values = {value for each in settings for value in each.values()}
    return missing + [number for number in ordered_numbers(sentence) if number not in values]


def test_every_panel_but_the_upload_has_a_grid_and_every_grid_a_panel():
    assert [place.call.name for place in PLACES if place.grid is None] == ["CodePanel"]
    assert len(LIVE) == len(grids.GRIDS)
    assert len(PLACES) == sum(nbformat.writes(each).count(f'"{captions.STILL}') for each in CHAPTERS.values())


@pytest.mark.parametrize("place", LIVE, ids=lambda place: f"{place.chapter}-{place.call.name}")
def test_the_grid_has_what_the_text_names(place):
    controls = place.call.controls()
    assert things_to_try(place)
    for sentence in things_to_try(place):
        assert missing_from(place.grid, sentence, controls) == [], f"add to tools/book/grids.py: {sentence}"
    settings = place.grid.settings(controls)
    for name in {"q", "delta", "degrees"} & controls.keys():
        hidden = controls[name].layout.display == "none"
        assert hidden or len({each[name] for each in settings}) > 1, name


def test_a_value_that_the_grid_lacks_is_found():
    grid = grids.Grid({"q": [5], "delta": [0.8]}, {"q": [8]})
    controls = CHANNEL.controls()
    assert missing_from(grid, "Set q = 5 and δ = 0.8.", controls) == []
    assert missing_from(grid, "Set q = 8 and δ = 0.8.", controls) == [{"q": 8, "delta": 0.8}]
    assert missing_from(grid, "Move q from 5 to 16.", controls) == [16]


def test_a_first_value_that_a_chapter_computes_comes_from_its_caption():
    caption = f"{captions.STILL} q = 5; δ = 0.25; n = 64; words drawn = 10; seed = 1. "
    controls = views.Call("MarginalPanel", caption=caption).controls()
    assert [control.value for control in controls.values()] == [5, 0.25, 64, 10, 1]


def test_a_value_past_the_end_of_a_slider_has_no_view():
    panel = CHANNEL.make()
    assert views.view(panel, {"q": 2, "delta": 3.0}) is None
    assert "δ = 3" in views.view(panel, {"q": 8, "delta": 3.0})["figure"]["layout"]["title"]["text"]


def test_any_file_of_the_package_changes_the_digest(tmp_path):
    digests = [views.code_digest(tmp_path)]
    for name, text in ("a.py", "1"), ("a.py", "2"), ("data/b.sqlite", "1"), ("__pycache__/a.pyc", "1"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        digests.append(views.code_digest(tmp_path))
    assert len(set(digests[:-1])) == 4 and digests[-1] == digests[-2]


@pytest.mark.slow
def test_views_are_kept_until_the_code_changes(tmp_path, monkeypatch):
    settings = {"q": 5, "delta": 0.8}
    cache = views.Cache(tmp_path)
    cache.fill({CHANNEL: [settings]})
    assert "β = 0.693" in cache.read(CHANNEL, settings)["figure"]["layout"]["title"]["text"]
    monkeypatch.setattr(views, "ProcessPoolExecutor", None)  # so that computing again would fail
    views.Cache(tmp_path).fill({CHANNEL: [settings]})
    monkeypatch.setattr(views, "code_digest", lambda: "edited")
    assert not views.Cache(tmp_path).path(CHANNEL, settings).exists()
    assert list(tmp_path.rglob("*.json")) == []


@pytest.mark.parametrize(
    "server, name, addresses",
    [
        ("https://github.com", "", []),
        ("https://git.example", "a/b", ["https://git.example/a/b/blob/123/notebooks/x.ipynb"]),
        (
            "https://github.com",
            "a/b",
            [
                "https://mybinder.org/v2/gh/a/b/123?labpath=notebooks/x.ipynb",
                "https://github.com/a/b/blob/123/notebooks/x.ipynb",
            ],
        ),
    ],
)
def test_a_page_links_only_to_a_repository_that_the_build_knows(server, name, addresses, monkeypatch):
    for variable, value in ("SERVER_URL", server), ("REPOSITORY", name), ("SHA", "123"):
        monkeypatch.setenv(f"GITHUB_{variable}", value)
    assert re.findall(r'href="(https:[^"]+)"', running.note("x.ipynb")) == addresses


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextlib.contextmanager
def served(site):
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=site)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


CURVES = """plot => plot.data.map(({x, y, text}) => [x, y, text].map(
    values => values?.bdata ?? JSON.stringify(values ?? null)))"""
# The height on the screen of each legend's smallest letters, and how far the legend sticks out of the figure.
LEGENDS = """() => [...document.querySelectorAll('.plot:has(.legendtext)')].map(frame => {
    const text = frame.querySelector('.legendtext');
    const scale = frame.clientWidth / frame.querySelector('.js-plotly-plot').offsetWidth;
    const [inner, outer] = [frame.querySelector('.legend .bg'), frame].map(each => each.getBoundingClientRect());
    return [parseFloat(text.style.fontSize) * scale, Math.max(inner.right - outer.right, inner.bottom - outer.bottom)];
})"""


def curves(panel):
    panel.and_(panel.page.locator(":not([aria-busy])")).locator(".main-svg").first.wait_for(state="attached")
    return panel.locator(".js-plotly-plot").evaluate(CURVES)


def settings_on_show(panel, controls):
    """The controls' values, as a reader would read them off the page."""
    settings = {name: control.value for name, control in controls.items()}
    for slider in panel.locator("input").all():
        name = slider.get_attribute("name")
        settings[name] = type(settings[name])(slider.locator("+ output").inner_text())
    for menu in panel.locator("select").all():
        name = menu.get_attribute("name")
        if hasattr(controls[name], "label"):
            controls[name].label = menu.input_value()
        else:
            controls[name].value = menu.input_value()
        settings[name] = controls[name].value
    return settings


def check_a_panel(panel, place):
    """Move one control by the keyboard, and compare the new view with that of the panel in Python."""
    panel.scroll_into_view_if_needed()
    before = curves(panel)
    slider = panel.locator("input:enabled").first
    at_start = slider.input_value() == "0"
    slider.press("ArrowRight" if at_start else "ArrowLeft")
    after = curves(panel)
    assert after != before
    in_python = place.call.make()
    with in_python.hold():
        for name, value in settings_on_show(panel, place.call.controls()).items():
            in_python.controls[name].value = value
    in_python.wait()
    assert after == panel.page.evaluate(CURVES, in_python.figure.view())
    assert panel.locator(".plot").get_attribute("aria-label") == in_python.figure.alt
    for fixed in panel.locator("label:has(:disabled)").all():
        assert "fixed" in fixed.inner_text()


def check_the_ball(tab, address):
    """A click, a menu's fallback, a finger, and a page that is opened from the disk."""
    tab.goto(address)
    ball, channel = tab.locator(".leenb-panel").all()
    ball.scroll_into_view_if_needed()
    box = ball.locator(".scatterlayer .point").first.bounding_box()
    tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    tab.wait_for_timeout(200)
    tab.mouse.down()
    tab.mouse.up()
    ball.locator(".plot:not([aria-label*='(3, 3)'])").wait_for()

    q, delta = channel.locator("input").all()
    delta.press("End")
    q.press("Home")
    channel.get_by_text("The nearest view on this page has δ = 1.000").wait_for()
    q.tap(position={"x": q.bounding_box()["width"] - 2, "y": 10})
    channel.locator(".plot[aria-label*='Z_16, δ = 3']").wait_for()  # the reader's δ is back


@pytest.mark.slow
@needs_a_browser
def test_every_panel_moves_on_the_site(tmp_path, monkeypatch):
    """The views come from build/views, and stay there for `make book`."""
    monkeypatch.setattr(pages, "MODULES", [])
    site = tmp_path / "site"
    assert build(run.ROOT, run.OUTPUT, site) == []
    with served(site) as home, browser.page(390, 800, has_touch=True) as tab:
        requests = []
        faults = []
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("pageerror", lambda error: faults.append(error))
        for chapter, places in itertools.groupby(LIVE, lambda place: place.chapter):
            tab.goto(f"{home}notebooks/{chapter}.html")
            for panel, place in zip(tab.locator(".leenb-panel").all(), places, strict=True):
                check_a_panel(panel, place)
            for size, overflow in tab.evaluate(LEGENDS):
                assert size > 12 and overflow <= 1, chapter
            assert tab.evaluate("document.documentElement.scrollWidth") == 390, chapter
            assert captions.STILL not in tab.inner_text("article")
        assert all(url.startswith(home) for url in requests)
        assert sum("/_views/" in url for url in requests) == len(LIVE)

        with tab.expect_download() as download:
            tab.get_by_text("Download this notebook").click()
        assert download.value.path().read_bytes() == run.chapters([chapter])[0].read_bytes()
        check_the_ball(tab, (site / "notebooks" / "01_metric_and_channels.html").as_uri())
    assert faults == []
