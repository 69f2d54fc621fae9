"""SMP's weights come from a recursion that is interpreted at first. It must not matter which way it runs."""

import numpy as np
import pytest

import leenb
from leenb import Ensemble, LeeChannel
from leenb._compiled import interpreter
from leenb._compiled.interpreter import InterpretedAtFirst
from leenb.decoders.smp import recursion, recursion_kernel

REGULAR = Ensemble.regular(3, 6)


@pytest.fixture
def cold_cache(monkeypatch):
    monkeypatch.setattr(interpreter, "seems_cached", lambda kernel: False)


@pytest.mark.parametrize(
    ("channel", "ensemble", "model"),
    [
        (LeeChannel(7, 0.12), REGULAR, "qsc"),
        (LeeChannel(5, 0), REGULAR, "qsc"),
        (LeeChannel(8, 0.1), REGULAR, "ring"),
        (leenb.AdditiveChannel([0.9, 0.04, 0.04, 0.02, 0]), REGULAR, "qsc"),
        (LeeChannel(3, 0.05), Ensemble.coupled(3, 6, 3), "qsc"),
    ],
)
def test_interpreted_and_compiled_agree_bit_for_bit(channel, ensemble, model, cold_cache, monkeypatch):
    monkeypatch.setattr(recursion, "_SHORT_RUNS", InterpretedAtFirst(recursion_kernel.evolve, np.inf))
    noise = recursion.noise_of(channel, channel)
    interpreted = list(recursion.iterate(noise, ensemble, model, 20, short=True))
    compiled = list(recursion.iterate(noise, ensemble, model, 20))
    np.testing.assert_equal(interpreted, compiled)


def test_the_papers_codes_need_no_compiled_recursion_but_more_work_does(cold_cache, monkeypatch):
    short_runs = InterpretedAtFirst(recursion_kernel.evolve, recursion.INTERPRETED_WORK)
    monkeypatch.setattr(recursion, "_SHORT_RUNS", short_runs)
    leenb.SMP().assumed_laws(leenb.peg_code(7, 48, REGULAR, seed=1), LeeChannel(7, 0.2))
    assert short_runs.for_work(0) is not recursion_kernel.evolve
    assert short_runs.for_work(recursion.INTERPRETED_WORK) is recursion_kernel.evolve


def test_a_kernel_in_the_cache_is_not_interpreted():
    leenb.density_evolution(LeeChannel(7, 0.1), REGULAR, leenb.SMP())
    assert interpreter.seems_cached.__wrapped__(recursion_kernel.evolve)
    assert not interpreter.seems_cached.__wrapped__(recursion_kernel._send)
