"""What every decoder does: check its input, share a batch among the cores, and trace one word."""

import threading
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, _plugins
from leenb._checks import MAX_DECODER_Q, Bytes, Seed
from leenb._threads import worker_count
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.channels.base import Soft, checked_likelihoods, checked_symbols
from leenb.codes import Code
from leenb.decoders.outcomes import Decoded, Evolution, Search, Setting, Threshold, Trace, joined


class Extras(NamedTuple):
    """What a caller asks for beyond the decoding of received words to codewords."""

    syndromes: Bytes | None = None  # [frames, m] what H times each decision should be, if not 0
    beliefs: bool = False

    def of(self, frames: Any) -> "Extras":
        """The same for some of the frames."""
        return self if self.syndromes is None else Extras(self.syndromes[frames], self.beliefs)


NO_EXTRAS = Extras()


class Decoder(_plugins.Plugin, ABC):
    """The settings of a decoder. To make your own, write `decode_batch` in a frozen dataclass.

    Simulations send it random codewords. Set `symmetric = True` if it treats all codewords alike, which
    `argmax` does not when there is a tie.

    >>> import dataclasses, leenb
    >>> @dataclasses.dataclass(frozen=True)
    ... class Trusting(Decoder):
    ...     def decode_batch(self, code, channel, received):
    ...         return channel.likelihoods(received).argmax(axis=-1)
    >>> Trusting().decode(leenb.Code([[1, 4]], q=5), leenb.LeeChannel(5, 0.2), [[3, 3], [3, 4]]).converged
    array([ True, False])
    """

    revision: ClassVar[int] = 1  # in the key of stored counts: raise it if any word would decode otherwise
    _hooks = ("decode_batch",)

    @property
    def name(self) -> str:
        """A short label for figures and tables."""
        return type(self).__name__

    @abstractmethod
    def decode_batch(self, code: Code, channel: Channel, received: Any) -> Any:
        """Decode what was received, [frames, n], on this thread. Returns the words, or a `Decoded`."""

    def decode(
        self,
        code: Code,
        channel: Channel,
        received: ArrayLike,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Decode one word, or a batch with the symbols on the last axis, on `workers` cores (default: all).

        A word's outcome depends on that word alone. For a constant-weight channel, the decoder assumes the
        memoryless channel of the same δ. `beliefs=True` asks BP for each symbol's final law.
        """
        self.check_inputs(code, channel)
        return self._share(code, channel, *channel.as_frames(received, code.n), None, beliefs, workers)

    def decode_likelihoods(
        self,
        code: Code,
        likelihoods: ArrayLike,
        syndrome: ArrayLike | None = None,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Find a likely x with H x = `syndrome` (default 0), from P(y | x) as [..., n, q].

        Each symbol's likelihoods may be off by a factor. They are not logarithms. The batch axes of the
        likelihoods and of the syndrome [..., m] are broadcast.

        >>> import leenb
        >>> soft = [[0.9, 0.1], [0.4, 0.6], [0.8, 0.2]]
        >>> leenb.BP().decode_likelihoods(leenb.Code([[1, 1, 1]], q=2), soft).words
        array([0, 0, 0])
        """
        _checks.instance("code", code, Code)
        self.check_inputs(code, channel := Soft(code.q))
        table = checked_likelihoods("likelihoods", likelihoods, (code.n, code.q))
        batch, wanted = table.shape[:-2], None
        if syndrome is not None:
            wanted = _checks.symbols("syndrome", syndrome, code.q, code.m)
            try:
                batch = np.broadcast_shapes(batch, wanted.shape[:-1])
            except ValueError:
                raise ValueError(
                    f"likelihoods and syndrome must have the same batch axes, got {batch} and {wanted.shape[:-1]}"
                ) from None
            table = np.broadcast_to(table, (*batch, code.n, code.q))
            wanted = np.broadcast_to(wanted, (*batch, code.m))
        return self._share(code, channel, table.reshape(-1, code.n, code.q), batch, wanted, beliefs, workers)

    def decode_syndrome(
        self,
        code: Code,
        channel: Channel,
        syndrome: ArrayLike,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Find a likely error pattern e with H e = `syndrome` [..., m]. It is the result's `.words`.

        >>> import leenb
        >>> code = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)
        >>> leenb.BP().decode_syndrome(code, leenb.LeeChannel(5, 0.2), code.syndrome([0, 4, 0])).words
        array([0, 4, 0])
        """
        additive(channel, "decode_syndrome")
        self.check_inputs(code, channel)
        given, q = _checks.symbols("syndrome", syndrome, code.q, code.m), code.q
        nothing = np.zeros((given.size // code.m, code.n), np.uint8)  # x = 0 − e
        found = self._share(code, channel, nothing, given.shape[:-1], -given % q, beliefs, workers)
        laws = found.beliefs[..., -np.arange(q)] if beliefs else None
        return Decoded(-found.words % q, found.iterations, found.converged, laws)

    def trace(self, code: Code, channel: Channel, received: ArrayLike) -> Trace:
        """Decode one word as `decode` does, and keep the state after every iteration.

        A user's decoder shows only its first and last state: the likeliest symbols, and its answer.
        """
        self.check_inputs(code, channel)
        words, batch = channel.as_frames(received, code.n)
        if batch:
            raise ValueError(
                f"received must be a single word of {code.n} symbols, got shape {np.shape(received)}"
            )
        return self.trace_frame(code, channel, words, 0)

    def assuming(self, model: Channel | type[Channel]) -> "Decoder":
        """This decoder, told that the channel is `model` whatever it really is.

        Given the class `LeeChannel` or `SymmetricChannel`, it assumes the one `fitted` to each true channel.

        >>> import leenb
        >>> leenb.BP().assuming(leenb.SymmetricChannel).name
        'BP assuming SymmetricChannel'
        """
        from leenb.decoders.wrappers import Assuming

        return Assuming(self, model)

    def check_inputs(self, code: Code, channel: Channel) -> None:
        """Refuse what this decoder cannot take."""
        _checks.instance("code", code, Code)
        _checks.instance("channel", channel, Channel)
        if channel._modulus() != code.q:
            raise ValueError(f"channel has q={channel.q} but code has q={code.q}: they must be equal")
        if channel.fixed_length not in (None, code.n):
            raise ValueError(
                f"channel has n={channel.fixed_length} but code has n={code.n}: they must be equal"
            )
        if code.q > MAX_DECODER_Q:
            raise ValueError(f"decoders take q up to {MAX_DECODER_Q}, got q={code.q}")

    def _share(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        batch: tuple[int, ...],
        syndromes: NDArray[Any] | None,
        beliefs: bool,
        workers: int | None,
    ) -> Decoded:
        """Decode checked frames on several threads, and give the outcome the caller's batch axes."""
        wanted = None if syndromes is None else syndromes.reshape(-1, code.m).astype(np.uint8)
        extras, frames = Extras(wanted, _checks.flag("beliefs", beliefs)), len(received)
        if extras.beliefs:
            self.require_beliefs()
        count = min(worker_count(workers), frames // 16, frames * code.H.nnz // 10**5)
        if count < 2 or self._foreign:
            found = self.decode_frames(code, channel, received, None, extras)
        else:
            cancel = threading.Event()

            def decode(part: int) -> Decoded:
                some = slice(part * frames // count, (part + 1) * frames // count)
                return self.decode_frames(code, channel, received[some], cancel, extras.of(some))

            with ThreadPoolExecutor(count) as pool:
                try:
                    found = joined(list(pool.map(decode, range(count))))
                finally:
                    cancel.set()
        found = Decoded(found.words.astype(np.int64), found.iterations, found.converged, found.beliefs)
        return found._map(lambda part: part.reshape(batch + part.shape[1:])[()])

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        """`decode_batch` of checked frames, with its output checked. The words come back as uint8."""
        frames, owner = len(received), f"{type(self).__name__}.decode_batch"
        if extras.syndromes is not None:
            raise ValueError(f"{owner} decodes received words to codewords, so it cannot take a syndrome")
        with _plugins.blaming(self, "decode_batch"):
            own = received.astype(np.int64 if received.dtype == np.uint8 else received.dtype)
            answer = self.decode_batch(code, channel, own)
            found = answer if isinstance(answer, Decoded) else Decoded(answer)
            words, iterations = np.asarray(found.words), np.asarray(found.iterations)
        if words.shape != (frames, code.n):
            got = "None" if answer is None else f"shape {words.shape}"
            raise ValueError(f"{owner} must return words of shape {(frames, code.n)}, got {got}")
        if iterations.shape not in ((), (frames,)) or iterations.dtype.kind not in "iu":
            raise ValueError(
                f"{owner} must return a whole number of iterations for each word, got {iterations}"
            )
        words, laws = checked_symbols(f"the output of {owner}", words, code.q), None
        if extras.beliefs:
            if found.beliefs is None:
                raise ValueError(f"{owner} gives no beliefs: return Decoded(words, beliefs=...)")
            laws = checked_likelihoods(f"the beliefs of {owner}", found.beliefs, (frames, code.n, code.q))
            laws = laws / laws.sum(axis=-1, keepdims=True)
        return Decoded(
            words, iterations + np.zeros(frames, np.int64), ~code.syndrome(words).any(axis=1), laws
        )

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        """The trace of one frame of a checked batch."""
        first = channel.likelihood_table(received[frame : frame + 1])[0].argmax(axis=1)
        words = np.array([first, self.decode_frames(code, channel, received).words[frame]])
        return Trace(words, np.count_nonzero(code.syndrome(words), axis=1))

    def require_beliefs(self) -> None:  # noqa: B027
        """Refuse, if it is known beforehand that this decoder gives no beliefs."""

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        """The protograph and labels of the code's ensemble, if they can change how a word decodes."""
        return (code.ensemble.base, code.ensemble.labels) if code.ensemble else (None, None)

    @property
    def full_revision(self) -> str:
        return str(self.revision)

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        """Density evolution, for a decoder that offers one."""
        raise ValueError(f"{self.name} has no density evolution: simulate it on a long code instead")

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        """The threshold of that density evolution."""
        raise ValueError(f"{self.name} has no density evolution: simulate it on a long code instead")
