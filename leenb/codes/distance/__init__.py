"""The Lee weights of a code: its minimum distance, and its whole weight distribution.

`minimum` runs the search and keeps the bounds. `proof` says what has been ruled out, and what to try next.
`information_sets` tries the light messages on one set, `listing` goes through all codewords, and both rest on `kernel`.
"""

from leenb.codes.distance.listing import weight_distribution
from leenb.codes.distance.minimum import MinimumDistance, minimum_distance

__all__ = ["MinimumDistance", "minimum_distance", "weight_distribution"]
