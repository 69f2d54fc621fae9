"""The static site: `pages` gathers its sources, Sphinx builds it as `conf.py` says, and `links` checks it.

A panel moves on the site because its views are computed beforehand. `grids` says which, `views` computes and keeps
them, `markup` writes them out, and `live` puts the result in place of each still.
"""
