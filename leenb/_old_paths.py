"""Modules that have moved stay importable under their old paths, which programs and pickles name."""

import importlib
import sys

NEW_PATH_OF = {
    "leenb.construction": "leenb.codes.construction",
    "leenb.decoders.wrappers": "leenb.decoders.base",
    "leenb.rare.mdpc": "leenb.codes.mdpc",
    "leenb.short_codes": "leenb.design.short_code",
    "leenb.tuning": "leenb.design.schedule",
}


def register() -> None:
    """Make each old path another name of the new module."""
    for old_path, new_path in NEW_PATH_OF.items():
        module = importlib.import_module(new_path)
        parent, _, name = old_path.rpartition(".")
        sys.modules[old_path] = module
        setattr(sys.modules[parent], name, module)
