"""Registers the built-in file formats."""

from functools import partial

from gradipm import FormatPlugin, hookimpl
from gradipm_formats import cbf, sdpa
from gradipm_formats.mps import reader as mps
from gradipm_formats.writers.cbf import write as write_cbf
from gradipm_formats.writers.mps import write as write_mps
from gradipm_formats.writers.sdpa import write_dense, write_sparse


@hookimpl
def gradipm_formats() -> dict[str, FormatPlugin]:
    def of_cbf(qics: bool | None, *extensions: str) -> FormatPlugin:
        return FormatPlugin(partial(cbf.read, qics=qics), extensions, partial(write_cbf, qics=qics))

    def of_sdpa(hermitian: bool, *extensions: str) -> FormatPlugin:
        read = partial(sdpa.read_sparse, hermitian=hermitian)
        return FormatPlugin(read, extensions, partial(write_sparse, hermitian=hermitian))

    return {
        "cbf": of_cbf(None, ".cbf"),
        "cbf-standard": of_cbf(False),
        "cbf-qics": of_cbf(True),
        "mps": FormatPlugin(mps.read, (".mps", ".fmps", ".qps"), write_mps),
        "sdpa": of_sdpa(False, ".dat-s", ".sdpa"),
        "sdpa-complex": of_sdpa(True, ".dat-c"),
        "sdpa-dense": FormatPlugin(sdpa.read_dense, (".dat",), write_dense),
    }
