"""The staircase panel's transfer curve is the one that its steps follow."""

import numpy as np
import pytest

from leenb import panels


def curves(**settings):
    panel = panels.StaircasePanel(**settings)
    panel.wait()
    return {curve.name: curve for curve in panel.figure.data}


def gallager_a(p, delta):
    xi = (1 - (1 - 2 * p) ** 5) / 2
    return delta * (1 - (1 - xi) ** 2) + (1 - delta) * xi**2


@pytest.mark.parametrize("delta", [0.002, 0.036, 0.04, 0.2])
def test_on_bits_the_curves_are_gallagers(delta):
    majority = curves(q=2, delta=delta, decoder="majority vote")["transfer curve"]
    assert majority.y == pytest.approx(gallager_a(majority.x, delta))
    smp = curves(q=2, delta=delta, decoder="SMP")["transfer curve"]
    assert smp.y == pytest.approx(np.minimum(gallager_a(smp.x, delta), delta))


@pytest.mark.parametrize("decoder", ["SMP", "ring-aware SMP", "majority vote"])
@pytest.mark.parametrize("q, dv, delta", [(3, 5, 0.05), (5, 4, 0.11), (7, 3, 0.12), (7, 3, 0.14)])
def test_the_corners_lie_on_the_curve(q, dv, delta, decoder):
    shown = curves(q=q, delta=delta, dv=dv, dc=2 * dv, decoder=decoder)
    curve, corners = shown["transfer curve"], shown["one iteration"]
    on_the_curve = np.interp(corners.x, curve.x, curve.y)
    assert corners.y == pytest.approx(on_the_curve, abs=0.005 * curve.x[-1])


@pytest.mark.parametrize("q, decoder", [(8, "SMP"), (2, "BP")])
def test_where_no_curve_exists_the_corners_are_joined(q, decoder):
    shown = curves(q=q, delta=0.05, decoder=decoder)
    assert "transfer curve" not in shown
    assert shown["one iteration"].mode == "lines+markers"
