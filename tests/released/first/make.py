"""How the files in this folder were written. Run it here with the released leenb, never with a later one."""

import inspect
import json
import pickle

import leenb
from leenb import BP, LSF, SMP, ConstantWeightChannel, Ensemble, LeeChannel, panels, plots

CODES = "code.alist", "code.mtx", "code.npz", "code.txt"


def code():
    return leenb.peg_code(8, 48, Ensemble.regular(3, 6), seed=1)


def calls():
    """The arguments and keywords of each stored `simulate`."""
    lifted = leenb.peg_code(5, 48, Ensemble.protograph([[3, 3]], labels=[1, -1]), seed=2)
    decoders = BP(), SMP(), SMP(20, model="ring"), SMP(schedule=[0.3, 0.1]), LSF(tau=1)
    limits = {"max_errors": 40, "seed": 3}
    for decoder in decoders:
        yield (code(), LeeChannel(8, 0.1 + 0.05), decoder), limits
        yield (code(), ConstantWeightChannel(8, 48, 11), decoder), limits | {"codewords": "random"}
    yield (lifted, LeeChannel(5, 0.1), SMP()), limits
    yield (code(), LeeChannel(8, 3.8), BP()), limits
    yield (code().relabel(19, seed=1), LeeChannel(19, 0.5), BP(10)), limits
    yield (leenb.Code([[1, 1, 0], [0, 1, 1]], 2), LeeChannel(2, 0.3), BP()), {"max_errors": 1234}


def values():
    """One object of each class that a user may have pickled."""
    channel, ensemble = LeeChannel(8, 0.05), Ensemble.regular(3, 6)
    point = leenb.simulate(code(), channel, SMP(), max_errors=3)
    comparable = [code(), ensemble, channel, ConstantWeightChannel(8, 48, 3), BP(), SMP(), LSF(), point]
    others = [
        leenb.threshold(2, ensemble, SMP()),
        leenb.density_evolution(channel, ensemble, SMP(3)),
        leenb.measure_messages(code(), channel, SMP(3), frames=1),
        BP().decode(code(), channel, [1] + [0] * 47),
        point.replay(code(), SMP(), 0),
    ]
    return comparable, others


def signatures():
    """The parameters of every public function, class and method, and None for other attributes."""
    found = {}
    for module in leenb, plots, panels:
        for name in module.__all__:
            thing = getattr(module, name)
            members = {name: thing}
            for kind in getattr(thing, "__mro__", ()):
                if kind.__module__.startswith("leenb"):
                    members |= {f"{name}.{m}": getattr(thing, m) for m in vars(kind) if m[0] != "_"}
            for path, member in members.items():
                listed = inspect.signature(member).parameters.values() if callable(member) else None
                found[f"{module.__name__}.{path}"] = listed and [
                    [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
                ]
    return {path: parameters or None for path, parameters in found.items()}


if __name__ == "__main__":
    for name in CODES:
        leenb.write_code(code(), name)
    points = [leenb.simulate(*arguments, **keywords, store="store.sqlite") for arguments, keywords in calls()]
    leenb.write_csv(points, "points.csv")
    with open("values.pickle", "wb") as file:
        pickle.dump(values(), file, protocol=4)
    with open("signatures.json", "w") as file:
        lines = (f"{json.dumps(path)}: {json.dumps(listed)}" for path, listed in signatures().items())
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
