"""A high power of a polynomial in several variables, cut off at a budget, as the logs of its coefficients.

The exponents that are kept are the *types*: all vectors a ≥ 0 with a·costs ≤ budget, in lexicographic order.
"""

import math
from typing import NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.jit import kernel

_STEPS_IN_A_CALL = 10**7  # so that Ctrl-C is answered between calls


class Polynomial(NamedTuple):
    """A row of exponents for each term, with the constant 1 first, and the log of each coefficient."""

    exponents: Ints
    logs: Floats


def types(costs: Ints, budget: int) -> Ints:
    """All types, one in each row.

    >>> types(np.array([1, 2]), budget=2).tolist()
    [[0, 0], [0, 1], [1, 0], [2, 0]]
    """
    found = np.zeros((1, 0), np.int64)
    for axis, cost in enumerate(costs):
        left_over = budget - found @ costs[:axis]
        choices = left_over // cost + 1
        starts = np.cumsum(choices) - choices
        on_this_axis = np.arange(choices.sum()) - starts.repeat(choices)
        found = np.column_stack([found.repeat(choices, axis=0), on_this_axis])
    return found


def type_counts(costs: Ints, budget: int) -> Floats:
    """Entry [k, r] is the number of types for `costs[k:]` and the budget r."""
    counts = np.ones((len(costs) + 1, budget + 1))
    for axis in reversed(range(len(costs))):
        cost = costs[axis]
        for residue in range(cost):
            counts[axis, residue::cost] = np.cumsum(counts[axis + 1, residue::cost])
    return counts


def takes_one_pass(power: int, budget: int) -> bool:
    """Whether the recurrence for a power only adds, so that no digits cancel.

    Its factors are (power + 1)|b| − |a|, as in `multiply`. Here |a| ≤ budget, and |b| ≥ 2, since a check
    with just one nonzero symbol never holds.
    """
    return budget <= 2 * (power + 1)


def log_power(g: Polynomial, power: int, all_types: Ints, costs: Ints, budget: int) -> Floats:
    """The logs of the coefficients of g^power at all types: by the recurrence, or else one factor at a time."""
    logs = np.full(len(all_types), -np.inf)
    logs[0] = 0.0
    counts = type_counts(costs, budget).astype(np.int64)
    batch = _STEPS_IN_A_CALL // len(g.exponents)

    def one_pass(order: Ints, kernel_power: int) -> None:
        for first in range(0, len(order), batch):
            multiply(
                logs,
                all_types,
                costs,
                counts,
                g.exponents,
                g.logs,
                order[first : first + batch],
                kernel_power,
            )

    upwards = np.arange(1, len(all_types))
    if takes_one_pass(power, budget):
        one_pass(upwards, power)
    else:
        downwards = upwards[::-1].copy()
        for _ in range(power):
            one_pass(downwards, 0)
    return logs


@kernel
def multiply(
    logs: Floats,
    types: Ints,
    costs: Ints,
    counts: Ints,
    terms: Ints,
    term_logs: Floats,
    order: Ints,
    power: int,
) -> None:
    """One pass over a polynomial f, held as the logs of its coefficients at the exponents `types`.

    With `power` 0, and `order` descending, f becomes f·g, where g has the exponents `terms`. Otherwise, with
    `order` ascending, f becomes g^power, by |a| f_a = Σ_b ((power + 1)|b| − |a|) g_b f_(a−b) over b ≠ 0.
    That is J. C. P. Miller's recurrence, and |a| is the sum of the exponents in a.

    `counts` are the `type_counts`, which give the place of the type a − b without a search.
    """
    for i in order:
        size = 0  # |a|
        for k in range(len(costs)):
            size += types[i, k]
        # The sum so far is total · exp(largest).
        largest = -math.inf
        total = 0.0
        for j in range(1 if power else 0, len(terms)):
            place = 0
            budget = counts.shape[1] - 1
            term_size = 0  # |b|
            for k in range(len(costs)):
                if terms[j, k] > types[i, k]:
                    place = -1
                    break
                # Skip the types that agree with a − b before axis k, and are smaller on it.
                place += counts[k, budget]
                budget -= costs[k] * (types[i, k] - terms[j, k])
                place -= counts[k, budget]
                term_size += terms[j, k]
            if place < 0 or logs[place] == -math.inf:
                continue
            factor = ((power + 1) * term_size - size) / size if power else 1.0
            log = logs[place] + term_logs[j]
            if log > largest:
                total = total * math.exp(largest - log) + factor
                largest = log
            else:
                total += factor * math.exp(log - largest)
        logs[i] = largest + math.log(total) if total > 0 else -math.inf
