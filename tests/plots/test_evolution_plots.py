"""The pictures of density evolution draw the numbers that they are given."""

from dataclasses import dataclass

import numpy as np
import pytest

import leenb
from leenb.plots import evolution as plots


def test_a_staircase_has_its_corners_on_the_transfer_curve():
    def step(p, delta=0.03):  # Gallager B for (3,6)
        xi = (1 - (1 - 2 * p) ** 5) / 2
        return delta * (1 - (1 - xi) ** 2) + (1 - delta) * xi**2

    run = leenb.density_evolution(leenb.LeeChannel(2, 0.03), leenb.Ensemble.regular(3, 6), leenb.SMP(5))
    diagonal, _, corners = plots.staircase(run).data
    assert diagonal.x == diagonal.y and corners.x[0] == pytest.approx(0.03)
    assert corners.y == pytest.approx(step(corners.x))


def test_a_tunnel_keeps_names_as_text_and_curves_apart():
    _, first, second = plots.tunnel([0, 0.2], {"<b>": [0, 0.1], "high": [0, 0.3]}).data
    assert first.name == "&lt;b&gt;" and list(second.y) == [0, 0.3]
    assert first.line.dash != second.line.dash and first.line.color != second.line.color
    with pytest.raises(ValueError, match="'short' must have the shape"):
        plots.tunnel([0, 0.2], {"short": [0]})


def test_a_cliff_shows_counts_intervals_and_marks():
    code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    points = [
        leenb.simulate(code, leenb.ConstantWeightChannel(2, 3, w), leenb.BP(), max_frames=8, progress=False)
        for w in (1, 0)
    ]
    figure = plots.cliff(points, {"ours": 0.1, "<printed>": 0.2})
    (curve,) = figure.data
    assert list(curve.x) == [0, 1 / 3] and curve.y[0] == 0
    assert curve.error_y.array[0] == pytest.approx(1 - 0.025 ** (1 / 8))
    assert curve.hovertext[0].startswith("0 of 8 words, seed ")
    assert [line.x0 for line in figure.layout.shapes] == [0.1, 0.2]
    assert figure.layout.annotations[1].text == "&lt;printed&gt; 0.2000"


def test_a_wave_names_the_iterations_of_its_rows():
    names = [trace.name for trace in plots.decoding_wave(np.zeros((3, 4)), 7, every=10).data]
    assert names == ["iteration 1", "iteration 11", "iteration 21"]


def test_a_trajectory_on_another_channel_starts_at_its_own_error_rate():
    channel = leenb.SymmetricChannel(2, 0.02)
    run = leenb.density_evolution(channel, leenb.Ensemble.regular(3, 6), leenb.SMP(3))
    (curve,) = plots.trajectories([run]).data
    assert curve.name == "ε = 0.0200" and curve.y[0] == pytest.approx(0.02)


def test_a_users_channel_may_describe_itself_with_a_plain_tuple():
    @dataclass(frozen=True)
    class Flips(leenb.Channel):
        q: int = 2

        def sample(self, words, rng):
            return words ^ (rng.random(words.shape) < 0.02)

        def likelihoods(self, received):
            return np.where(received[..., None] == np.arange(2), 0.98, 0.02)

        def describe(self):
            return "flips", "<p>", np.float32(0.02)

    run = leenb.density_evolution(Flips(), leenb.Ensemble.regular(3, 6), leenb.BP(2), population=600)
    assert plots.trajectories([run]).data[0].name == "&lt;p&gt; = 0.0200"
    code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    point = leenb.simulate(code, Flips(), leenb.BP(), max_frames=8, progress=False)
    assert plots.cliff([point], {}).layout.xaxis.title.text == "&lt;p&gt;"


def test_a_decoders_name_stays_text_among_thresholds():
    (curve,) = plots.thresholds({"<b>": {3: leenb.Threshold(0.1, 0.09, 0.11)}}, 5, 0.3).data
    assert curve.name == "&lt;b&gt;"
