"""A user's classes, as they stood when the store beside them was written. Any edit here orphans its counts."""

from dataclasses import dataclass

import numpy as np

import leenb

FLOOR = 1e-3


def flattened(table, power):
    return np.maximum(table, FLOOR) ** power


@dataclass(frozen=True)
class Drift(leenb.Channel):
    """A symbol moves up by one."""

    q: int
    p: float

    def sample(self, words, rng):
        return (words + (rng.random(words.shape) < self.p)) % self.q

    def likelihoods(self, received):
        law = (1 - self.p) * np.eye(self.q) + self.p * np.roll(np.eye(self.q), -1, axis=1)
        return law[received]


@dataclass(frozen=True)
class Tempered(leenb.Decoder):
    """A dataclass that names a function and, through it, a constant."""

    power: float

    def decode_batch(self, code, channel, received):
        return leenb.BP().decode_likelihoods(code, flattened(channel.likelihoods(received), self.power))


class Patient(leenb.Decoder):
    """A plain class, whose state is all public."""

    def __init__(self, iterations):
        self.iterations = iterations

    def decode_batch(self, code, channel, received):
        return leenb.BP(self.iterations).decode(code, channel, received)


class Jitter(leenb.Channel):
    """A plain class, whose state is all public."""

    def __init__(self, q, delta):
        self.q = q
        self.delta = delta

    def sample(self, words, rng):
        return leenb.LeeChannel(self.q, self.delta).sample(words, rng)

    def likelihoods(self, received):
        return leenb.LeeChannel(self.q, self.delta).likelihoods(received)
