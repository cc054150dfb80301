"""The SDPA formats: minimise `c.x` with `sum(x_i F_i) - F_0` positive semidefinite."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from gradipm import Constraint, Problem, Triplets
from gradipm_barriers import LogDet, Nonnegative
from gradipm_formats.limits import MAX_COORDINATES, MAX_VARIABLES
from gradipm_formats.source import Source, is_number

_PUNCTUATION = str.maketrans("{}(),", "     ")

# The entries of one block, by (matrix, row, column), counted from 0 with row <= column.
Block = dict[tuple[int, int, int], Fraction]


def read_sparse(path: Path, *, relax: bool) -> Problem:
    source = Source(path)
    lines = _data_lines(source, relax)
    cost, sizes = _header(source, lines)
    blocks: list[Block] = [{} for _ in sizes]
    for fields in lines:
        _read_entry(source, fields, len(cost), sizes, blocks)
    if not any(blocks):
        raise source.error("the file ends before any matrix entry; is it truncated?")
    _check_last_variable(source, cost, blocks)
    return _problem(cost, sizes, blocks)


def read_dense(path: Path, *, relax: bool) -> Problem:
    source = Source(path)
    lines = _data_lines(source, relax)
    cost, sizes = _header(source, lines)
    tokens = (token for fields in lines for token in fields)
    blocks: list[Block] = [{} for _ in sizes]
    for matrix in range(len(cost) + 1):
        for number, (size, block) in enumerate(zip(sizes, blocks, strict=True), 1):
            _read_dense_block(source, tokens, matrix, number, size, block)
    if next(tokens, None) is not None:
        raise source.error(
            f"data continue after the last matrix, F_{len(cost)}; "
            "a file in the sparse format needs the extension .dat-s"
        )
    return _problem(cost, sizes, blocks)


def _data_lines(source: Source, relax: bool) -> Iterator[list[str]]:
    for text in source:
        text = text.strip()
        if text[0] in '"*\u201c\u201d':
            _check_extension(source, text.upper(), relax)
        elif fields := text.partition("*")[0].translate(_PUNCTUATION).split():
            yield fields


def _check_extension(source: Source, comment: str, relax: bool) -> None:
    """Sections that some solvers add look like comments, but change the problem."""
    if comment.rstrip("*") == "*INTEGER" and not relax:
        raise source.refuse_integers("the *INTEGER section")
    if comment.rstrip("*") == "*RANK1":
        raise source.error("the *RANK1 section asks for rank-one blocks, which are not convex")


def _header(source: Source, lines: Iterator[list[str]]) -> tuple[list[Fraction], list[int]]:
    (variables,) = (
        source.integer(token, "the number of variables", 1, MAX_VARIABLES)
        for token in _header_item(source, lines, 1, "the number of variables")
    )
    (blocks,) = (
        source.integer(token, "the number of blocks", 1, MAX_COORDINATES)
        for token in _header_item(source, lines, 1, "the number of blocks")
    )
    sizes = [
        source.integer(token, "a block size", -MAX_COORDINATES, MAX_COORDINATES)
        for token in _header_item(source, lines, blocks, "the block sizes")
    ]
    if 0 in sizes:
        raise source.error(f"block {sizes.index(0) + 1} has size 0")
    coordinates = sum(-size if size < 0 else size * (size + 1) // 2 for size in sizes)
    if coordinates > MAX_COORDINATES:
        raise source.error(
            f"the blocks have {coordinates:,} entries, over the limit of {MAX_COORDINATES:,}"
        )
    tokens = _header_item(source, lines, variables, "the objective")
    return [source.number(token, "an objective coefficient") for token in tokens], sizes


def _header_item(
    source: Source, lines: Iterator[list[str]], count: int, what: str
) -> Iterator[str]:
    """`count` numbers, which may run over several lines and be followed by text."""
    found, first_line = 0, 0
    for fields in lines:
        first_line = first_line or source.line
        fields = " ".join(fields).replace("=", " = ").split()
        missing = count - found
        if len(fields) > missing and is_number(fields[missing]):
            since = f", counting from line {first_line}" if found else ""
            raise source.error(f"{what}: expected {count:,} number(s) and found more{since}")
        yield from fields[:missing]
        found += len(fields)
        if found >= count:
            return
    raise source.error(f"the file ends in {what}, after {found:,} of {count:,} number(s)")


def _read_entry(
    source: Source, fields: list[str], variables: int, sizes: list[int], blocks: list[Block]
) -> None:
    if len(fields) < 5 or (len(fields) > 5 and is_number(fields[5])):
        raise source.error(
            f"an entry needs 5 numbers (matrix, block, row, column, value), not {len(fields)}"
        )
    matrix = source.integer(fields[0], "the matrix number", 0, variables)
    number = source.integer(fields[1], "the block number", 1, len(sizes))
    size, block = sizes[number - 1], blocks[number - 1]
    row = source.integer(fields[2], "the row", 1, abs(size))
    column = source.integer(fields[3], "the column", 1, abs(size))
    value = source.number(fields[4], "the value")
    if size < 0 and row != column:
        raise source.error(f"block {number} is diagonal, and has no entry ({row}, {column})")
    key = (matrix, min(row, column) - 1, max(row, column) - 1)
    if key in block:
        # Solvers disagree on whether a repeat adds or replaces, so any reading would be a guess.
        how = "twice" if block[key] == value else "twice, with different values"
        raise source.error(
            f"entry ({row}, {column}) of F_{matrix} in block {number} is given {how}; the "
            "matrices are symmetric, and one entry stands for both triangles"
        )
    block[key] = value


def _check_last_variable(source: Source, cost: list[Fraction], blocks: list[Block]) -> None:
    """The format has no end mark, so a cut at a line's end shows only as missing matrices."""
    last = max(key[0] for block in blocks for key in block)
    if any(cost[last:]):
        raise source.error(
            f"the file ends after F_{last} of {len(cost)}; is it truncated? "
            f"(If F_{len(cost)} really is zero, give it one entry of 0.)"
        )


def _read_dense_block(
    source: Source, tokens: Iterator[str], matrix: int, number: int, size: int, block: Block
) -> None:
    where = f"block {number} of F_{matrix}"
    for row in range(abs(size)):
        for column in range(size) if size > 0 else (row,):
            token = next(tokens, None)
            if token is None:
                raise source.error(
                    f"the file ends in {where}; it is truncated, or in the sparse format, "
                    "which needs the extension .dat-s"
                )
            value = source.number(token, f"an entry of {where}")
            if column < row and value != block.get((matrix, column, row), 0):
                raise source.error(
                    f"{where} is not symmetric: entry ({row + 1}, {column + 1}) differs from "
                    f"({column + 1}, {row + 1})"
                )
            if column >= row and value:
                block[matrix, row, column] = value


def _problem(cost: list[Fraction], sizes: list[int], blocks: list[Block]) -> Problem:
    constraints = [
        _constraint(number, size, block, len(cost))
        for number, (size, block) in enumerate(zip(sizes, blocks, strict=True), 1)
    ]
    return Problem(cost, constraints)


def _constraint(number: int, size: int, block: Block, variables: int) -> Constraint:
    matrices, rows, columns = np.array(list(block), dtype=np.intp).reshape(-1, 3).T
    values = np.array(list(block.values()), dtype=object)
    barrier = LogDet(size) if size > 0 else Nonnegative(-size)
    height = abs(size)
    if isinstance(barrier, LogDet):
        (triangle,) = barrier.parts
        rows, height = triangle.position(rows, columns), triangle.size
    constant = matrices == 0
    h = np.full(height, Fraction(0), dtype=object)
    h[rows[constant]] = -values[constant]
    G = Triplets(rows[~constant], matrices[~constant] - 1, values[~constant], (height, variables))
    return Constraint(barrier, G, h, name=f"block {number}")
