"""Registers the built-in file formats."""

from gradipm import FormatPlugin, hookimpl
from gradipm_formats import sdpa


@hookimpl
def gradipm_formats() -> dict[str, FormatPlugin]:
    return {
        "sdpa": FormatPlugin(sdpa.read_sparse, (".dat-s", ".sdpa")),
        "sdpa-dense": FormatPlugin(sdpa.read_dense, (".dat",)),
    }
