"""How the files in this folder were written, by commit 4752097 under Python 3.11.

Run it here, with `tests` on the path and that commit's leenb, never with a later one.
"""

import json
import pickle

import leenb
from leenb import (
    BP,
    LSF,
    OSD,
    SMP,
    Ensemble,
    LayeredBP,
    LeeChannel,
    PSKChannel,
    SymmetricChannel,
    panels,
    plots,
)
from released.first.make import CODES, code, signatures
from released.second.classes import Drift, Jitter, Patient, Tempered

LIMITS = {"max_errors": 20, "seed": 3}


def calls():
    """The arguments of each stored `simulate` with leenb's own classes."""
    lee, psk = LeeChannel(8, 0.2), PSKChannel(8, 7)
    for decoder in BP(), LayeredBP(), LayeredBP(restarts=3), SMP(), LSF(), OSD(BP(), 1):
        yield code(), lee, decoder
    for channel in psk, psk.hard(), SymmetricChannel(8, 0.15), leenb.AdditiveChannel([0.8, 0.2, *[0] * 6]):
        yield code(), channel, BP()
        yield code(), channel, LayeredBP()
    yield code(), psk.hard(), SMP().assuming(LeeChannel)
    yield code(), lee, BP().assuming(SymmetricChannel(8, 0.1))
    yield code(), psk, OSD(LayeredBP(), 1)
    for q in 19, 32:
        yield code().relabel(q, seed=1), LeeChannel(q, 0.6), LayeredBP(10)


def user_calls():
    """The same with a user's classes."""
    yield code(), Drift(8, 0.25), BP()
    yield code(), LeeChannel(8, 0.2), Tempered(0.9)
    yield code(), Drift(8, 0.25), Tempered(0.8)
    yield code(), Jitter(8, 0.2), Patient(5)
    yield code(), Jitter(8, 0.2), SMP().assuming(LeeChannel(8, 0.1))


def estimates():
    """The arguments and keywords of each stored `estimate_bler`."""
    keywords = {"seed": 1, "max_decodes": 40_000, "population": 8}
    for decoder in SMP(), BP(), Tempered(0.9):
        yield (code(), LeeChannel(8, 0.01), decoder), keywords


def values():
    """One object of each class that a user may have pickled: those that compare equal, and the others by name."""
    channel, ensemble, psk = LeeChannel(8, 0.05), Ensemble.regular(3, 6), PSKChannel(8, 7)
    point = leenb.simulate(code(), channel, SMP(), max_errors=3)
    comparable = [
        code(),
        ensemble,
        psk,
        psk.hard(),
        SymmetricChannel(8, 0.1),
        leenb.AdditiveChannel([0.9, 0.1]),
    ]
    comparable += [BP(), LayeredBP(restarts=2), OSD(BP(), 1), SMP().assuming(LeeChannel), psk.describe()]
    comparable += [leenb.sweep(code(), [channel, Drift(8, 0.25)], BP(), max_frames=64), point]
    arguments, keywords = next(estimates())
    threshold = leenb.threshold(2, ensemble, SMP())
    others = {
        "threshold": threshold,
        "design": leenb.Design(ensemble, threshold, (0.03, 0.04)),
        "evolution": leenb.density_evolution(channel, ensemble, SMP(3)),
        "messages": leenb.measure_messages(code(), channel, SMP(3), frames=1),
        "decoded": BP().decode(code(), channel, [1] + [0] * 47, beliefs=True),
        "replay": point.replay(code(), SMP(), 0),
        "estimate": leenb.estimate_bler(*arguments, **keywords),
        "radius": leenb.guaranteed_radius(code(), channel, SMP(), 2),
        "spectrum": leenb.weight_spectrum(5, 12, ensemble),
        "stored": leenb.read_results("store.sqlite"),
    }
    return comparable, others


def modules():
    """The public names that each module defines."""
    found = {}
    for package in leenb, plots, panels:
        for name in package.__all__:
            found.setdefault(getattr(getattr(package, name), "__module__", package.__name__), []).append(name)
    return found


if __name__ == "__main__":
    for name in CODES:
        leenb.write_code(code(), name)
    everything = [*calls(), *user_calls()]
    points = [leenb.simulate(*arguments, **LIMITS, store="store.sqlite") for arguments in everything]
    leenb.write_csv(points, "points.csv")
    found = [
        leenb.estimate_bler(*arguments, **keywords, store="store.sqlite")
        for arguments, keywords in estimates()
    ]
    with open("estimates.json", "w") as file:
        json.dump([[e.bler, *e.interval, e.decodes] for e in found], file)
    with open("values.pickle", "wb") as file:
        pickle.dump(values(), file, protocol=4)
    with open("signatures.json", "w") as file:
        lines = (f"{json.dumps(path)}: {json.dumps(listed)}" for path, listed in signatures().items())
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
    with open("modules.json", "w") as file:
        json.dump(modules(), file, indent=1)
