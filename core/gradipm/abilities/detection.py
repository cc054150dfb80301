"""The one test of whether a plugin has an ability."""

from functools import lru_cache

from gradipm.protocols import GradientOracle

# These say how the gradient is called and what it stands for, so they bind a new one too.
_INHERITED = frozenset({"is_cone", "is_batched", "parts", "resampled", "gradient_error"})


def offers(barrier: object, method: str) -> bool:
    """Whether a barrier, backend or preconditioner has this member, and it is not false or empty.

    A subclass or wrapper that replaces `gradient` keeps nothing that was written for the old one,
    such as its Hessian. To keep one, name it again: `hessian = Parent.hessian`.
    """
    if method not in _INHERITED:
        kind: type = type(barrier)
        if _is_outdated(kind, method, method in getattr(barrier, "__dict__", ())):
            return False
    member = getattr(barrier, method, None)
    return callable(member) or bool(member)


@lru_cache(maxsize=1024)
def _is_outdated(kind: type, member: str, is_on_instance: bool) -> bool:
    classes = [own for own in kind.__mro__ if own is not GradientOracle]
    with_gradient = [own for own in classes if "gradient" in vars(own)]
    if owner := next((own for own in classes if member in vars(own)), None):
        return any(owner in replaced.__mro__ for replaced in with_gradient[1:])
    # Any parent's `__init__` may have set it. Or `__getattr__` takes it from another barrier.
    return len(with_gradient) > is_on_instance
