"""The one test of whether a plugin has an ability."""

from functools import lru_cache

# What a set is, how its vectors are laid out and whether it is sampled outlast a new gradient.
_INHERITED = frozenset({"is_cone", "parts", "resampled", "gradient_error"})


def offers(barrier: object, method: str) -> bool:
    """Whether a barrier, backend or preconditioner has this member, and it is not false or empty.

    A subclass or wrapper that replaces `gradient` keeps nothing that was written for the old one,
    such as its Hessian. To keep one, name it again: `hessian = Parent.hessian`.
    """
    if method not in _INHERITED and method not in getattr(barrier, "__dict__", ()):
        kind: type = type(barrier)
        if _is_outdated(kind, method):
            return False
    member = getattr(barrier, method, None)
    return callable(member) or bool(member)


@lru_cache(maxsize=1024)
def _is_outdated(kind: type, member: str) -> bool:
    with_gradient = [own for own in kind.__mro__ if "gradient" in vars(own)]
    owner = next((own for own in kind.__mro__ if member in vars(own)), None)
    if owner is None:
        # Only `__getattr__` could give it, from an object with a gradient of its own.
        return bool(with_gradient)
    return any(issubclass(replaced, owner) for replaced in with_gradient[1:])
