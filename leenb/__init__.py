"""LDPC codes over the integers modulo q, for the Lee channel."""

from importlib.metadata import PackageNotFoundError, version

from leenb import _old_paths
from leenb.bounds import converse_bound, normal_approximation, rcu_bound, shannon_limit
from leenb.channels import (
    AdditiveChannel,
    Channel,
    ConstantWeightChannel,
    LeeChannel,
    PSKChannel,
    SymmetricChannel,
)
from leenb.codes import Code, mdpc_code, peg_code, quasi_cyclic_code, random_code
from leenb.decoders import BP, LSF, OSD, SMP, Decoded, Decoder, LayeredBP, Trace
from leenb.design import Design, optimise_code, optimise_ensemble, tune_smp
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
from leenb.simulation import Point, Replay, read_results, records, simulate, sweep, write_csv
from leenb.spectrum import gilbert_varshamov_radius, spectrum_growth_rate, weight_spectrum

_old_paths.register()

try:
    __version__ = version("leenb")
except PackageNotFoundError:  # run from a folder that was never installed
    __version__ = "unknown"

__all__ = [
    "AdditiveChannel",
    "BP",
    "Channel",
    "Code",
    "ConstantWeightChannel",
    "Decoded",
    "Decoder",
    "Design",
    "Ensemble",
    "Estimate",
    "Evolution",
    "LSF",
    "LayeredBP",
    "LeeChannel",
    "MeasuredMessages",
    "OSD",
    "PSKChannel",
    "Point",
    "Radius",
    "Replay",
    "SMP",
    "SymmetricChannel",
    "Threshold",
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
    "weight_spectrum",
    "write_code",
    "write_csv",
]
