"""Phase-shift keying, and what a decoder loses by each simpler picture of it."""

import threading

import numpy as np

import leenb
from leenb import plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.plots import style

_WORDS = 200  # that each receiver decodes
_DOTS = 500  # in the picture of what arrives


class PSKPanel(Panel):
    """q-PSK in Gaussian noise: what arrives, the law of its hard decisions, and BP's losses under each model."""

    def __init__(self, q: int = 8, snr_db: float = 6.0, view: str = "what arrives") -> None:
        noise = controls.real("Es/N0 (dB)", snr_db, -5, 20, step=0.25)
        noise.readout_format = ".2f"
        views = controls.choice("show", view, ["what arrives", "error laws", "words lost"])
        super().__init__(_psk, q=controls.modulus(q), snr_db=noise, view=views)


def _psk(q: int, snr_db: float, view: str, cancel: threading.Event) -> style.Figure:
    channel = leenb.PSKChannel(q, snr_db)
    title = f"{q}-PSK at {snr_db:g} dB"
    if view == "what arrives":
        figure = _cloud(channel, title)
    elif view == "error laws":
        figure = _error_laws(channel, title)
    else:
        figure = _losses(channel, title, cancel)
    return figure


def _cloud(channel: leenb.PSKChannel, title: str) -> style.Figure:
    """What arrives when 0 is sent again and again."""
    received = channel.transmit(np.zeros(_DOTS, int), seed=1)
    wrong = channel.likelihoods(received).argmax(axis=1) != 0
    title += f": 0 is sent {_DOTS} times, and {wrong.sum()} round wrongly"
    figure = style.figure(title, "real", "imaginary")
    clouds = {"rounds to 0": received[~wrong], "does not": received[wrong]}
    for i, (name, dots) in enumerate(clouds.items()):
        marker = style.series(i)["marker"] | {"size": 5, "opacity": 0.6}
        figure.add_scatter(x=dots.real, y=dots.imag, name=name, mode="markers", marker=marker)
    _add_constellation(figure, channel.q)
    figure.update_xaxes(range=[-2, 2], showgrid=False, constrain="domain")
    return figure.update_yaxes(range=[-1.5, 1.5], showgrid=False, scaleanchor="x")


def _add_constellation(figure: style.Figure, q: int) -> None:
    """The q symbols on the unit circle, and the borders of rounding between them."""
    symbols = np.exp(2j * np.pi * np.arange(q) / q)
    half_a_step = np.exp(1j * np.pi / q)
    grey = {"width": 1, "color": style.GREY}
    for end in 3 * symbols * half_a_step:
        figure.add_shape(type="line", x0=0, y0=0, x1=end.real, y1=end.imag, line=grey)
    figure.add_scatter(
        x=symbols.real,
        y=symbols.imag,
        text=[str(symbol) for symbol in range(q)],
        name="symbols",
        mode="markers+text",
        marker={"color": "white", "size": 20, "line": {"width": 1}},
        showlegend=False,
    )


def _error_laws(channel: leenb.PSKChannel, title: str) -> style.Figure:
    """The law of the error after rounding, beside the two models that are fitted to it."""
    hard = channel.hard()
    models = {
        "true law": hard,
        "Lee law": leenb.LeeChannel.fitted(hard),
        "q-SC": leenb.SymmetricChannel.fitted(hard),
    }
    errors = np.arange(channel.q) - (channel.q - 1) // 2  # with 0 in the middle
    laws = {name: model.pmf[errors] for name, model in models.items()}
    figure = plots.bars(errors, laws, channel.q, f"{title}, after rounding", "error", log_y=True)
    return figure.update_yaxes(range=[-5, 0], dtick=1)


def _losses(channel: leenb.PSKChannel, title: str, cancel: threading.Event) -> style.Figure:
    """The share of words that BP loses with the soft values, and with each picture of the rounded ones."""
    code = leenb.peg_code(channel.q, 256, leenb.Ensemble.regular(3, 6), seed=1)
    bp = leenb.BP()
    receivers = {
        "soft values": (channel, bp),
        "true law": (channel.hard(), bp),
        "Lee law": (channel.hard(), bp.assuming(leenb.LeeChannel)),
        "q-SC": (channel.hard(), bp.assuming(leenb.SymmetricChannel)),
    }
    options: dict = {"max_frames": _WORDS, "max_errors": None, "seed": 1, "progress": False, "cancel": cancel}
    points = {name: leenb.simulate(code, *receiver, **options) for name, receiver in receivers.items()}

    labels = [f"{name}: {point.errors} / {point.frames}" for name, point in points.items()]
    rates = np.array([point.bler for point in points.values()])
    low, high = np.transpose([point.interval for point in points.values()])
    title += ": BP on a (3,6) code, n = 256 (95% intervals, seed 1)"
    figure = plots.bars(labels, {"lost": rates}, channel.q, title, "what BP is given", "share of words lost")
    figure.update_traces(error_y={"array": high - rates, "arrayminus": rates - low, "color": style.INK})
    return figure.update_yaxes(range=[0, 1])
