"""Our block error rates on the binary AWGN channel, beside those that others have published.

The BP points are from AFF3CT's reference curves (github.com/aff3ct/error_rate_references), and the
maximum-likelihood points from the Kaiserslautern database of channel codes. Each rests on 50 to 100 errors or so.
The punctured 5G points are from Sionna's tutorial "5G Channel Coding and Rate-Matching: Polar vs. LDPC Codes".
The CCSDS and Tanner codes are built here. The others run if you name a file that holds their matrix.
"""

import argparse
import csv
import math
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

import leenb
from leenb import BP, OSD, LayeredBP

CCSDS = [
    [[0, 7], 2, 14, 6, -1, 0, 13, 0],
    [6, [0, 15], 0, 1, 0, -1, 0, 7],
    [4, 1, [0, 15], 14, 11, 0, -1, 3],
    [0, 1, 9, [0, 13], 14, 1, 0, -1],
]
TANNER = [[5**i * 2**j % 31 for j in range(5)] for i in range(3)]
NEAR_ML = OSD(LayeredBP(), order=2, restarts=20)
SEED = 1


class Curve(NamedTuple):
    code: str
    decoder: leenb.Decoder
    their_decoder: str
    their_rates: dict[float, float]  # by Eb/N0 in dB


CURVES = [
    Curve("wimax", BP(100), "flooding", {2: 1.72e-2, 2.5: 7.61e-4, 3: 4.03e-5, 3.5: 2.81e-6}),
    Curve("mackay", BP(20), "flooding", {1.6: 5.57e-2, 1.8: 1.26e-3}),
    Curve("ethernet", BP(100), "flooding", {4: 7.29e-5, 4.2: 2.67e-6}),
    Curve("mackay", LayeredBP(20), "layered", {1.6: 1.36e-3, 1.8: 8.38e-6}),
    Curve("ccsds", LayeredBP(50), "layered", {3: 4.96e-2, 4: 1.52e-3, 5: 1.77e-5, 5.5: 1.12e-6}),
    Curve("ccsds", NEAR_ML, "ML", {2: 8.77e-3, 3: 1.32e-4}),
    Curve("tanner", NEAR_ML, "ML", {2: 4.75e-3, 2.5: 7.75e-4}),
]

# 5G NR's base graph 2, cut for a message of 64 bits in 128 that are sent.
NR_SHAPE = (42, 52)
NR_SET = 5  # which column of shifts goes with the size 11
NR_SIZE = 11
NR_CHECKS = 86
NR_COLUMNS = [*range(64), *range(110, 196)]  # those between are filler bits, which are known to be 0
NR_MESSAGE = range(64)
NR_PUNCTURED = range(2 * NR_SIZE)
SIONNA = {2: (1539, 10_000), 3: (1038, 50_000), 4: (1005, 750_000)}  # errors and frames, by Eb/N0 in dB
BATCH = 10_000


def with_interval(errors: int, frames: int) -> str:
    low, high = binomtest(errors, frames).proportion_ci()
    return f"{errors / frames:.2e} [{low:.2e}, {high:.2e}]"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def bpsk(ebn0: float, rate: float) -> leenb.Channel:
    return leenb.PSKChannel(2, ebn0 + 10 * math.log10(rate))


def compare_whole_words(codes: dict[str, leenb.Code], bits: float, store: str | None) -> None:
    print_header(
        "Code", "Decoder", "Eb/N0", "Errors / frames", "Ours, with 95% interval", "Likelier", "Published"
    )
    for curve in CURVES:
        if curve.code not in codes:
            continue
        code = codes[curve.code]
        for ebn0, their_rate in curve.their_rates.items():
            channel = bpsk(ebn0, code.rate)
            point = leenb.simulate(
                code, channel, curve.decoder, max_frames=bits // code.n, seed=SEED, store=store
            )
            counts = f"{point.errors} / {point.frames:,}"
            ours = with_interval(point.errors, point.frames)
            theirs = f"{their_rate:.2e}, {curve.their_decoder}"
            print_row((code.n, code.k), curve.decoder.name, ebn0, counts, ours, point.likelier, theirs)


def nr_code(path: str) -> leenb.Code:
    """From the standard's table: after two lines of headings, a row, a column, and a shift for each set.

    Semicolons part the cells, and a row's number is given only on its first line.
    """
    shifts = np.full(NR_SHAPE, -1)
    with open(path, encoding="utf-8", newline="") as file:
        entries = list(csv.reader(file, delimiter=";"))[2:]
    row = 0
    for given_row, column, *by_set in entries:
        row = int(given_row or row)
        shifts[row, int(column)] = int(by_set[NR_SET]) % NR_SIZE
    whole = leenb.quasi_cyclic_code(shifts, NR_SIZE, q=2)
    return leenb.Code(whole.H[:NR_CHECKS][:, NR_COLUMNS], q=2)


def lost_frames(code: leenb.Code, ebn0: float, frames: int) -> tuple[int, int]:
    """How many frames end with a wrong message, and how many with a wrong bit anywhere."""
    sent_bits = code.n - len(NR_PUNCTURED)
    channel = bpsk(ebn0, code.k / sent_bits).punctured(NR_PUNCTURED)
    rng = np.random.default_rng(SEED)
    lost_messages = 0
    lost_words = 0
    for _ in range(frames // BATCH):
        messages = rng.integers(2, size=(BATCH, code.k))
        sent = code.encode(messages, positions=NR_MESSAGE)
        decided = BP(20).decode(code, channel, channel.transmit(sent, rng)).words
        lost_messages += int((decided[:, NR_MESSAGE] != messages).any(axis=1).sum())
        lost_words += int((decided != sent).any(axis=1).sum())
    return lost_messages, lost_words


def compare_messages(code: leenb.Code) -> None:
    """On as many frames as Sionna ran. It counts errors on the information bits, which `simulate` does not."""
    print_header(
        "Eb/N0", "Frames", "Wrong words", "Wrong messages", "Ours", "Sionna's wrong messages", "Sionna"
    )
    for ebn0, (their_errors, frames) in SIONNA.items():
        errors, lost_words = lost_frames(code, ebn0, frames)
        ours = with_interval(errors, frames)
        theirs = with_interval(their_errors, frames)
        print_row(ebn0, f"{frames:,}", lost_words, errors, ours, their_errors, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wimax", help="the (576, 288) code of IEEE 802.16e")
    parser.add_argument("--mackay", help="MacKay's (8000, 4000) code")
    parser.add_argument("--ethernet", help="the (2048, 1723) code of 10GBASE-T")
    parser.add_argument("--nr", help="the shifts of 5G NR's base graph 2, as in Sionna's 5G_bg2.csv")
    parser.add_argument("--only-given", action="store_true", help="leave out the CCSDS and Tanner codes")
    parser.add_argument(
        "--bits", type=float, default=2e9, help="the most to send for one point, but for 5G's"
    )
    parser.add_argument("--store", help="an SQLite file in which to keep the counts, but for 5G's")
    given = parser.parse_args()
    codes = {}
    if not given.only_given:
        codes["ccsds"] = leenb.quasi_cyclic_code(CCSDS, 16, q=2)
        codes["tanner"] = leenb.quasi_cyclic_code(TANNER, 31, q=2)
    for name in "wimax", "mackay", "ethernet":
        path = getattr(given, name)
        if path:
            codes[name] = leenb.read_code(path, q=2)
    if codes:
        compare_whole_words(codes, given.bits, given.store)
    if given.nr:
        compare_messages(nr_code(given.nr))


if __name__ == "__main__":
    main()
