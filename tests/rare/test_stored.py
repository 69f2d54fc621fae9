"""Stored pieces are used by the decoder that made them, and by no other."""

import contextlib
import os
import sqlite3
import threading
from dataclasses import dataclass

import pytest

import leenb
from leenb import BP, ConstantWeightChannel, LeeChannel
from tools.rare_cases import Plurality, peg, repetition

CODE, CHANNEL = peg(5, 48), LeeChannel(5, 0.02)


@dataclass(frozen=True)
class Configured(leenb.Decoder):
    """Its key cannot show how many iterations it makes."""

    def decode_batch(self, code, channel, received):
        return BP(int(os.environ["ITERATIONS"])).decode(code, channel, received, workers=1)


@dataclass(frozen=True)
class ConfiguredSymmetric(Configured):
    symmetric = True


def run(decoder, store, code=CODE, channel=CHANNEL, **keywords):
    keywords = {"max_decodes": 6000, "population": 8, "workers": 1, "progress": False, **keywords}
    return leenb.estimate_bler(code, channel, decoder, store=store, **keywords)


def drop_witness(store):
    with contextlib.closing(sqlite3.connect(store)) as database, database:
        assert database.execute("DELETE FROM pieces WHERE key LIKE '% witness'").rowcount == 1


@pytest.mark.parametrize("decoder", [Configured(), ConfiguredSymmetric()], ids=repr)
@pytest.mark.parametrize(
    "before, after, has_witness", [(50, 49, True), (1, 50, True), (1, 50, False), (50, 1, False)]
)
def test_a_decoder_that_changed_unseen_starts_afresh(
    tmp_path, monkeypatch, decoder, before, after, has_witness
):
    store = tmp_path / "store.sqlite"
    monkeypatch.setenv("ITERATIONS", str(before))
    old = run(decoder, store)
    if not has_witness:
        drop_witness(store)
    monkeypatch.setenv("ITERATIONS", str(after))
    with pytest.warns(UserWarning, match="afresh"):
        assert run(decoder, store, max_seconds=0).decodes == 0
    monkeypatch.setenv("ITERATIONS", str(before))
    assert repr(run(decoder, store, max_seconds=0)) == repr(old) and old.decodes > 0


def test_both_versions_keep_their_pieces_and_resume_them(tmp_path, monkeypatch):
    store, decoder = tmp_path / "store.sqlite", ConfiguredSymmetric()
    monkeypatch.setenv("ITERATIONS", "1")
    run(decoder, store)
    monkeypatch.setenv("ITERATIONS", "5")
    with pytest.warns(UserWarning, match="afresh"):
        run(decoder, store)
    for iterations in "1", "5":
        monkeypatch.setenv("ITERATIONS", iterations)
        assert run(decoder, store, max_seconds=0).decodes > 0
        assert repr(run(decoder, store, max_decodes=10_000)) == repr(run(decoder, None, max_decodes=10_000))


def test_a_plain_count_without_a_witness_is_checked_too(tmp_path, monkeypatch):
    store, setting = tmp_path / "store.sqlite", {"code": repetition(2, 5), "channel": LeeChannel(2, 0.5)}

    @dataclass(frozen=True)
    class Radius(leenb.Decoder):
        symmetric = True

        def decode_batch(self, code, channel, received):
            return received * (received.sum(axis=1) > int(os.environ["RADIUS"]))[:, None]

    monkeypatch.setenv("RADIUS", "1")
    old = run(Radius(), store, **setting)
    drop_witness(store)
    assert run(Radius(), store, **setting, max_seconds=0).bler == old.bler
    monkeypatch.setenv("RADIUS", "2")
    with pytest.warns(UserWarning, match="afresh"):
        assert run(Radius(), store, **setting).bler == pytest.approx(0.5, abs=0.05)


def test_the_check_can_be_called_off(tmp_path, monkeypatch):
    store, cancel = tmp_path / "store.sqlite", threading.Event()
    monkeypatch.setenv("ITERATIONS", "1")
    run(Configured(), store)
    cancel.set()
    estimate = run(Configured(), store, cancel=cancel)
    assert (estimate.stop, estimate.decodes) == ("cancelled", 0)


@pytest.mark.parametrize(
    "channel, decoder, population, revision",
    [
        (ConstantWeightChannel(3, 8, 4), BP(), 4, "1"),
        (LeeChannel(3, 0.01), Plurality(), 8, "1"),
        (LeeChannel(3, 0.01), Plurality(), 4, "1.1"),
        (ConstantWeightChannel(3, 8, 4), Plurality(), 8, "1.1"),
    ],
)
def test_only_pieces_that_lone_words_may_have_biased_have_another_key(
    tmp_path, channel, decoder, population, revision
):
    run(decoder, tmp_path / "store.sqlite", repetition(3, 8), channel, population=population)
    with contextlib.closing(sqlite3.connect(tmp_path / "store.sqlite")) as database:
        assert {key.split()[1] for (key,) in database.execute("SELECT key FROM pieces")} == {revision}
