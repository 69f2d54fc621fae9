"""LDPC codes over the integers modulo q, for the Lee channel."""

from importlib.metadata import PackageNotFoundError, version

from leenb import _old_paths
from leenb._threads import Cancelled
from leenb.bounds import converse_bound, normal_approximation, rcu_bound, shannon_limit
from leenb.channels import (
    AdditiveChannel,
    Channel,
    ConstantWeightChannel,
    Description,
    HardPSKChannel,
    LeeChannel,
    PSKChannel,
    PuncturedChannel,
    SymmetricChannel,
)
from leenb.codes import (
    Code,
    MinimumDistance,
    mdpc_code,
    minimum_distance,
    peg_code,
    quasi_cyclic_code,
    random_code,
    weight_distribution,
)
from leenb.decoders import BP, LSF, OSD, SMP, Decoded, Decoder, LayeredBP, PreciseBP, Trace
from leenb.design import Design, SearchProgress, optimise_code, optimise_ensemble, tune_smp
from leenb.ensembles import Ensemble
from leenb.evolution import (
    Evolution,
    MeasuredMessages,
    Threshold,
    density_evolution,
    measure_messages,
    threshold,
)
from leenb.files import read_code, write_code
from leenb.metric import (
    ball_exponent,
    ball_size,
    beta_from_delta,
    delta_from_beta,
    lee_distance,
    lee_entropy,
    lee_weight,
    partition_function,
    sphere_size,
    uniform_delta,
)
from leenb.rare import (
    Estimate,
    Radius,
    estimate_bler,
    guaranteed_radius,
    light_codewords,
    trapping_sets,
    union_bound,
)
from leenb.refusals import Refusal, TooLarge
from leenb.simulation import Point, Points, Replay, read_results, records, simulate, sweep, write_csv
from leenb.spectrum import Spectrum, gilbert_varshamov_radius, spectrum_growth_rate, weight_spectrum

_old_paths.register()

try:
    __version__ = version("leenb")
except PackageNotFoundError:  # run from a folder that was never installed
    __version__ = "unknown"

__all__ = [
    "AdditiveChannel",
    "BP",
    "Cancelled",
    "Channel",
    "Code",
    "ConstantWeightChannel",
    "Decoded",
    "Decoder",
    "Description",
    "Design",
    "Ensemble",
    "Estimate",
    "Evolution",
    "HardPSKChannel",
    "LSF",
    "LayeredBP",
    "LeeChannel",
    "MeasuredMessages",
    "MinimumDistance",
    "OSD",
    "PSKChannel",
    "Point",
    "Points",
    "PreciseBP",
    "PuncturedChannel",
    "Radius",
    "Refusal",
    "Replay",
    "SMP",
    "SearchProgress",
    "Spectrum",
    "SymmetricChannel",
    "Threshold",
    "TooLarge",
    "Trace",
    "ball_exponent",
    "ball_size",
    "beta_from_delta",
    "converse_bound",
    "delta_from_beta",
    "density_evolution",
    "estimate_bler",
    "gilbert_varshamov_radius",
    "guaranteed_radius",
    "lee_distance",
    "lee_entropy",
    "lee_weight",
    "light_codewords",
    "mdpc_code",
    "measure_messages",
    "minimum_distance",
    "normal_approximation",
    "optimise_code",
    "optimise_ensemble",
    "partition_function",
    "peg_code",
    "quasi_cyclic_code",
    "random_code",
    "rcu_bound",
    "read_code",
    "read_results",
    "records",
    "shannon_limit",
    "simulate",
    "spectrum_growth_rate",
    "sphere_size",
    "sweep",
    "threshold",
    "trapping_sets",
    "tune_smp",
    "uniform_delta",
    "union_bound",
    "weight_distribution",
    "weight_spectrum",
    "write_code",
    "write_csv",
]
