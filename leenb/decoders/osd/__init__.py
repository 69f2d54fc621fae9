"""Ordered statistics decoding: what each error costs, the elimination in Howell's form, and the search."""

from leenb.decoders.osd.decoder import OSD

__all__ = ["OSD"]
