"""The call that a panel shows runs by itself, and makes the same constants, whatever they are."""

import collections
import dataclasses
import fractions
import pathlib
import threading

import numpy as np
import pytest
from scipy import sparse

import leenb
from leenb import plots
from leenb.panels import Panel

LARGE = np.random.default_rng(1).random((300, 400))
PEG = leenb.peg_code(7, 12, leenb.Ensemble.regular(3, 6, labels=[1, -1]), seed=1)
Pair = collections.namedtuple("Pair", "code channel")


@dataclasses.dataclass(frozen=True)
class Leaky(leenb.Channel):
    q: int
    leak: float = 0.1

    def sample(self, words, rng):
        return np.where(rng.random(words.shape) < self.leak, 0, words)

    def likelihoods(self, received):
        return np.eye(self.q)[received] + self.leak


class Patient(leenb.BP):
    def __init__(self, patience=1):
        super().__init__()
        vars(self)["patience"] = patience


def uses(constant):
    return plots.lines([0], {"y": [0]})


def shown(constant):
    """The panel's call, and the constant as that call makes it."""
    panel = Panel(uses, constant=constant)
    panel.wait()
    namespace = {}
    exec(panel.code, namespace)
    assert namespace["figure"].to_json() == panel.figure.to_json()
    return panel.code, namespace["constant"]


@pytest.mark.parametrize(
    "constant",
    [
        leenb.Code([[1, 2, 3]], 5),
        leenb.AdditiveChannel([0.7, 0.2, 0.1]),
        leenb.PSKChannel(8, 10).hard(),
        leenb.BP().assuming(leenb.LeeChannel(7, 0.1)),
        leenb.OSD(leenb.BP(9).assuming(leenb.SymmetricChannel), 1),
        leenb.BP().assuming(Leaky(5)),
        leenb.Ensemble.coupled(3, 6, 4),
        Leaky(5, 0.3),
        leenb.PSKChannel(2, 1.5).punctured(range(8)),
        leenb.LeeChannel(7, 0.1).punctured([1, 5]),
        leenb.PreciseBP(20),
        {"a": (leenb.LeeChannel(5, 0.2),), 2: [{1, 2}, frozenset(), range(3), (), -np.inf, 1 - 2j, b"x"]},
        pathlib.Path("mine.alist"),
        np.float32(0.1),
        np.float64(np.inf),
        np.True_,
        leenb.LeeChannel,
        leenb.lee_weight,
        plots.lines,
    ],
    ids=lambda constant: type(constant).__name__,
)
def test_a_constant_is_written_as_a_person_would(constant):
    code, remade = shown(constant)
    assert remade == constant and type(remade) is type(constant)
    assert "pickle" not in code


@pytest.mark.parametrize(
    "constant",
    [
        leenb.AdditiveChannel(np.random.default_rng(1).dirichlet(np.ones(256))),
        leenb.Code(sparse.eye_array(500), 2),
        Pair(PEG, leenb.PSKChannel(8, 10).hard()),
        fractions.Fraction(1, 3),
        list(range(10**4)),
    ],
    ids=lambda constant: type(constant).__name__,
)
def test_any_other_constant_comes_back_equal(constant):
    assert shown(constant)[1] == constant


@pytest.mark.parametrize(
    "array",
    [
        LARGE,
        LARGE[:3, :400],
        LARGE[0, :5].astype(np.float32),
        np.array([[1, 255]], np.uint8),
        np.array([np.nan, 1j]),
        np.zeros((0, 3)),
        np.array(["a", "bc"]),
    ],
    ids=lambda array: f"{array.dtype}{array.shape}",
)
def test_an_array_comes_back_to_its_last_bit(array):
    np.testing.assert_array_equal(shown(array)[1], array, strict=True)


def test_what_equality_overlooks_comes_back_too():
    assert shown(PEG)[1].ensemble == PEG.ensemble
    assert shown(Patient(5))[1].patience == 5
    assert shown(leenb.OSD(Patient(5), 1))[1].decoder.patience == 5
    assert (shown(PEG.H)[1] != PEG.H).nnz == 0


def test_a_nested_function_brings_the_variables_around_it():
    channel = leenb.AdditiveChannel([0.7, 0.2, 0.1])

    def nested():
        return plots.lines(range(channel.q), {"y": channel.pmf})

    panel = Panel(nested)
    panel.wait()
    namespace = {}
    exec(panel.code, namespace)
    assert namespace["figure"].to_json() == panel.figure.to_json()


@pytest.mark.parametrize("constant", [lambda: 1, threading.Lock()], ids=["lambda", "lock"])
def test_no_call_is_shown_rather_than_one_that_fails(constant):
    panel = Panel(uses, constant=constant)
    panel.wait()
    assert panel.code == "" and panel.figure.data
