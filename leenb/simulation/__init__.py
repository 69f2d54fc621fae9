"""Monte Carlo error rates that depend on the seed and the limits, and on nothing else."""

from leenb.simulation.results import Point, Points, Replay, records, write_csv
from leenb.simulation.run import simulate, sweep
from leenb.simulation.store import read_results

__all__ = ["Point", "Points", "Replay", "read_results", "records", "simulate", "sweep", "write_csv"]
