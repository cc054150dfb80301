"""Registers the built-in file formats."""

from gradipm import FormatPlugin, hookimpl
from gradipm_formats import mps, sdpa


@hookimpl
def gradipm_formats() -> dict[str, FormatPlugin]:
    return {
        "mps": FormatPlugin(mps.read, (".mps", ".fmps", ".qps")),
        "sdpa": FormatPlugin(sdpa.read_sparse, (".dat-s", ".sdpa")),
        "sdpa-dense": FormatPlugin(sdpa.read_dense, (".dat",)),
    }
