"""Decides which barriers share a group, and makes one barrier of those that differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import cast

from gradipm.abilities import Joinable, is_batched, is_cone, offers
from gradipm.errors import GradipmError, PluginError
from gradipm.protocols import Barrier, why_no_barrier


def identity(barrier: object) -> Hashable:
    """The same for equal barriers."""
    try:
        hash(barrier)
    except TypeError:
        return id(barrier)
    return barrier


def join_key(barrier: Barrier) -> Hashable:
    """None, unless the barrier can be joined. Epigraphs and sampled sets have their own calls."""
    if not offers(barrier, "joined") or offers(barrier, "graph") or offers(barrier, "resampled"):
        return None
    return getattr(barrier, "join_key", None)


def family(barrier: Barrier) -> Hashable:
    """The same for barriers that can share a group, which has one nu and one kind of test."""
    if (key := join_key(barrier)) is None:
        return identity(barrier)
    # With the class, so that two plugins may choose the same key.
    return type(barrier), key, barrier.nu, is_cone(barrier)


def joined(members: Sequence[Barrier], label: str) -> Barrier:
    """The barrier with a row for each member of a family, held to the protocol."""
    first = members[0]
    try:
        whole = cast(Joinable, first).joined(members)
    except GradipmError:
        raise
    except Exception as error:
        raise PluginError(f"{label} raised {type(error).__name__} in joined: {error}") from error
    is_usable = not why_no_barrier(whole) and is_batched(whole)
    if not (is_usable and whole.nu == first.nu and is_cone(whole) == is_cone(first)):
        raise PluginError(
            f"{label} must return from joined a batched barrier with the nu and is_cone of each "
            "member"
        )
    return whole
