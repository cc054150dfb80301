"""Tells the CBF files of the solver QICS, whose rows mean `A x - b`, from the standard's."""

import numpy as np

from gradipm import Array, Triangle
from gradipm.abilities import Structured
from gradipm_formats import cbf_quantum
from gradipm_formats.conic_program import ConicProgram, FileCone
from gradipm_formats.source import Source

OWN_CONES = {"CE", "CRE", "SVECQE", "SVECQRE", "HVECPSD", "HVECQE", "HVECQRE"}
OWN_CONES |= cbf_quantum.NAMES
# The bytes in which a mark is sought, since further comments may have come before it.
_HEAD = 4096
_SHARED_CONES = {"L+", "Q", "SVECPSD"}
_SECTIONS = {"VER", "OBJSENSE", "VAR", "CON", "OBJACOORD", "ACOORD", "BCOORD"}
MARKS = {
    False: "# Rows mean A x + b, as in the standard.",
    True: "# Rows mean A x - b, as in QICS.",
}
"""The first line of the files that we write."""


def is_qics(source: Source, program: ConicProgram) -> bool:
    """A mark tells, or QICS's own cones. Else the standard holds, with a warning if in doubt."""
    for is_marked, mark in MARKS.items():
        if mark.encode() in source.text[:_HEAD]:
            return is_marked
    if any(cone.name in OWN_CONES for cone in program.kinds):
        if _fits_only_the_standard(program):
            raise source.error(
                "the sign of BCOORD is ambiguous: these cones come from QICS, whose rows mean "
                "A x - b, but the constants suit the standard's A x + b; name the format "
                "cbf-qics or cbf-standard"
            )
        return True
    if not _is_laid_out_as_by_qics(program):
        _doubt_triangles(source, program)
    elif program.coordinates("BCOORD").values.is_nonzero.any():
        source.doubt(
            "sign",
            "rows are read as the standard's A x + b, but the file looks like one from QICS, which "
            "means A x - b; name the format cbf-qics or cbf-standard",
            program.section_lines["BCOORD"],
        )
    return False


def _is_laid_out_as_by_qics(program: ConicProgram) -> bool:
    """QICS has either variables in cones or free ones, and its equalities last."""
    is_alike = program.version == 4 and not program.maximize and not program.has_bare_integers
    if not is_alike or program.section_lines.keys() - {"OBJBCOORD"} != _SECTIONS:
        return False
    variables, rows = ([cone.name for cone in program.cones_of(part)] for part in ("VAR", "CON"))
    if rows[-1:] == ["L="]:
        rows.pop()
    if variables == ["F"]:
        return set(rows) <= _SHARED_CONES
    return not rows and set(variables) <= _SHARED_CONES


def _doubt_triangles(source: Source, program: ConicProgram) -> None:
    for cone in program.kinds:
        # Up to order 2, both layouts are the same.
        if cone.name == "SVECPSD" and cone.size > 3:
            source.doubt(
                "triangle",
                "SVECPSD is read as the upper triangle column by column, as in QICS; MOSEK's "
                "svec is the lower one. Name the format cbf-standard to accept this, or use PSDCON",
                cone.line,
            )


def _fits_only_the_standard(program: ConicProgram) -> bool:
    """Whether `A x - b` has a negative constant at a place where its cone allows none."""
    constants, blocks = program.coordinates("BCOORD"), program.blocks("CON")
    varying = np.concatenate([program.coordinates(name).rows for name in ("ACOORD", "FCOORD")])
    rows = constants.rows[(constants.values.signs > 0) & ~np.isin(constants.rows, varying)]
    owners = blocks.owners(rows)
    kinds, places = blocks.kinds[owners], rows - blocks.starts[owners]
    return any(
        _is_kept_nonnegative(program.kinds[kind], places[kinds == kind])
        for kind in np.unique(kinds)
    )


def _is_kept_nonnegative(cone: FileCone, places: Array) -> bool:
    """Whether any is a coordinate of one of QICS's cones, other than t, T and off-diagonals."""
    if cone.name not in OWN_CONES or not isinstance(cone.barrier, Structured):
        return False
    parts = cone.barrier.parts
    if len(parts) > 1:
        parts, places = parts[1:], places - parts[0].size
    for part in parts:
        if isinstance(part, Triangle):
            if np.isin(places, part.position(np.arange(part.order), np.arange(part.order))).any():
                return True
        elif ((places >= 0) & (places < part.size)).any():
            return True
        places = places - part.size
    return False
