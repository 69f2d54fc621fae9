"""The contract of every public panel. A new one is found by its name in `leenb.panels.__all__`."""

import ipywidgets as widgets
import pytest

from leenb import panels

PANELS = [name for name in panels.__all__ if name.endswith("Panel") and name != "Panel"]
QUICK = [
    "BallPanel",
    "BoundsPanel",
    "ChannelPanel",
    "ErrorsPanel",
    "MessagePanel",
    "SpectrumPanel",
    "TannerPanel",
]


def ends(control):
    if isinstance(control, widgets.SelectMultiple):
        return [(), control._options_values]
    if hasattr(control, "options"):
        return [control._options_values[0], control._options_values[-1]]
    if hasattr(control, "min"):
        return [control.min, control.max]
    return [False, True] if isinstance(control.value, bool) else []  # text and uploads have no ends


def check_call(panel):
    namespace = {}
    exec(panel.code, namespace)
    assert namespace["figure"].data
    assert namespace["figure"].to_csv().splitlines()[1:] == panel.figure.to_csv().splitlines()[1:]


@pytest.fixture(
    params=[pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in PANELS]
)
def panel(request):
    panel = getattr(panels, request.param)()
    panel.wait(300)
    yield panel
    panel.close()


def test_it_draws_at_once_and_its_call_gives_the_same_curves(panel):
    assert panel.message == "" and panel.figure.data
    check_call(panel)


@pytest.mark.slow
def test_every_control_at_both_ends(panel):
    first = {name: control.value for name, control in panel.controls.items()}
    movable = {name: control for name, control in panel.controls.items() if ends(control)}
    drawn = {panel.figure.to_json()}
    refused = []
    for name, control in movable.items():
        for end in ends(control):
            if end == control.value:
                continue
            control.value = end
            panel.wait(300)
            if panel.figure.data:
                assert panel.message == "", (name, end)
                check_call(panel)
                drawn.add(panel.figure.to_json())
            else:
                assert panel.message.startswith("No result"), (name, end)
                refused.append((name, end))
        with panel.hold():
            for other, value in first.items():  # in order, since later ranges follow earlier controls
                panel.controls[other].value = value
    # Some ends are impossible, and some controls matter only beside others. But most moves give a new figure.
    assert len(drawn) > max(len(refused), len(movable) / 2), refused


def test_a_click_moves_the_ball():
    panel = panels.BallPanel(q=7)
    panel._canvas._handle_custom_msg({"clicked": [6, 0]}, [])
    panel.wait()
    assert "x = 6\ny = 0" in panel.code
