"""From a figure or a table to a file for a paper.

`saving` picks the writer. A figure is first fitted to the page by `printing`, and then written by `pgfplots` or
by `images`. A table is written by `booktabs`, and `spreadsheet` writes the numbers of either.
"""

from leenb.plots.export.saving import save

__all__ = ["save"]
