"""What lets a user's class stand in for one of ours: telling them apart, and a digest of the user's."""

from leenb._plugins.digest import Fingerprint, fingerprint
from leenb._plugins.plugin import (
    Plugin,
    blaming,
    brings_own_code,
    definer,
    holds_users_class,
    is_ours,
    public_state,
    vouches_for_symmetry,
)

__all__ = [
    "Fingerprint",
    "Plugin",
    "blaming",
    "brings_own_code",
    "definer",
    "fingerprint",
    "is_ours",
    "holds_users_class",
    "public_state",
    "vouches_for_symmetry",
]
