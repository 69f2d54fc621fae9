"""The three searches: for a degree distribution, for one good short code, and for SMP's schedule."""

from leenb.design.degrees import Design, optimise_ensemble
from leenb.design.schedule import tune_smp
from leenb.design.short_code import optimise_code
from leenb.design.supervisor import SearchProgress

__all__ = ["Design", "SearchProgress", "optimise_code", "optimise_ensemble", "tune_smp"]
