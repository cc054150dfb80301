"""Whether a dense preconditioner fits in memory."""

from gradipm.limits import fits_in_memory, require_memory

# A solve holds the factor in use, a few earlier ones to fall back on, and those for warm starts.
_COPIES = 12


def dense_fits(variables: int, bytes_per_number: int = 8) -> bool:
    return fits_in_memory(_COPIES * bytes_per_number * variables**2)


def require_room(variables: int, bytes_per_number: int = 8) -> None:
    require_memory(
        _COPIES * bytes_per_number * variables**2,
        f"a dense preconditioner for {variables:,} variables",
        "use the lowrank backend",
    )
