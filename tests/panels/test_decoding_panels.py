"""What the decoding panels do beyond the contract of every panel."""

import pytest

from leenb import panels


def click(panel, customdata):
    panel._canvas._handle_custom_msg({"clicked": customdata}, [])
    panel.wait()


@pytest.mark.parametrize("q, cycle", [(2, ["5:1", ""]), (7, ["5:1", "5:-1", "5:2", ""])])
def test_clicks_take_an_error_round_its_cycle(q, cycle):
    panel = panels.TannerPanel(q=q, errors="")
    for expected in cycle:
        click(panel, ["symbol", 5])
        assert panel.controls["errors"].value == expected
        assert ("failed checks 3" if expected else "decoded") in panel.figure.layout.title.text


def test_a_click_on_a_curve_shows_that_state_and_others_do_nothing():
    panel = panels.TannerPanel()
    for customdata in ["SMP", 2], ["check", 3], None:
        click(panel, customdata)
        assert panel.figure.layout.title.text.startswith("SMP over Z<sub>7</sub>, iteration 2")


@pytest.mark.parametrize("text", ["3", "32:1", "-1:1", "3:x", "3:1.5", "<b>3:1</b>", "1:" + "9" * 5000])
def test_bad_errors_get_a_sentence(text):
    panel = panels.TannerPanel(errors=text)
    click(panel, ["symbol", 0])
    assert panel.message.startswith("No result: errors must be pairs") and len(panel.message) < 160


def test_between_the_thresholds_only_real_smp_stalls():
    panel = panels.RingAwarePanel(q=8, delta=0.12)
    panel.wait()
    stalls = {curve.name: curve.y[-1] > 0.01 for curve in panel.figure.data}
    assert stalls == {"SMP, q-SC assumed": False, "SMP": True, "ring-aware SMP": False}


def test_the_slider_ends_where_decoding_does():
    panel = panels.TannerPanel(simple=True, iteration=10)
    slider = panel.controls["iteration"]
    panel.wait()
    assert (slider.value, slider.max) == (3, 3)
    assert panel.figure.layout.title.text.endswith("iteration 3: decoded")

    panel.controls["errors"].value = " ".join(f"{place}:3" for place in range(12))
    slider.value = 20
    panel.wait()
    assert "iteration 20: wrong symbols" in panel.figure.layout.title.text
