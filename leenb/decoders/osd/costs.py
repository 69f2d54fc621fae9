"""What OSD scores its candidates by: an error's cost is minus its log-likelihood, as the channel gives it.

BP holds every probability above a floor. That is a property of its messages, and must not reach a score: it
would make an impossible value look merely unlikely, and all very unlikely values look alike.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Bytes, Floats
from leenb.channels import Channel
from leenb.decoders.bp.beliefs import FLOOR


def can_be_clipped(channel: Channel) -> bool:
    """Whether the channel can give a likelihood under BP's floor. Only the law of an error shows that it cannot."""
    law = channel.error_law
    return law is None or bool(law.min() < FLOOR)


def error_costs(channel: Channel, received: NDArray[Any], words: Bytes, logs_of_bp: Floats) -> Floats:
    """The cost of each error `words` − x, as [frames, n, q]. A symbol's likeliest error costs 0.

    Where nothing can be clipped, BP's own log-likelihoods serve. They are good to seven digits, and their rounding
    decides between equally likely patterns, as stored counts expect.
    """
    if not can_be_clipped(channel):
        return -logs_of_bp
    symbols = (words[..., None] - np.arange(channel.q)) % channel.q
    logs = np.take_along_axis(channel.log_likelihood_table(received), symbols, axis=-1)
    return _made_finite(logs.max(axis=-1, keepdims=True) - logs)


def _made_finite(costs: Floats) -> Floats:
    """Let an impossible value cost more than any possible word of its frame. The search subtracts costs."""
    possible = np.isfinite(costs)
    dearest_word = costs.max(axis=2, where=possible, initial=0).sum(axis=1)
    return np.where(possible, costs, dearest_word[:, None, None] + 1)


def ruled_out(channel: Channel, received: NDArray[Any], words: Bytes) -> NDArray[np.bool_]:
    """Whether each word has a likelihood of 0."""
    law = channel.error_law
    if law is not None and law.all():
        return np.zeros(len(words), bool)
    logs = np.take_along_axis(channel.log_likelihood_table(received), words[..., None], axis=-1)
    return np.isneginf(logs.sum(axis=(1, 2)))
