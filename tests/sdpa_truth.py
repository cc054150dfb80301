"""Reads an SDPA file and measures a solution, sharing no code with gradipm."""

import re

import numpy as np


class Sdpa:
    def __init__(self, path):
        lines = [re.sub("[{}(),]", " ", line).split() for line in path.read_text().splitlines()]
        lines = [line for line in lines if line and line[0][0] not in '"*']
        self.sizes = [int(size) for size in lines[2][: int(lines[1][0])]]
        self.c = np.array(lines[3], dtype=float)
        table = np.array(lines[4:], dtype=float)
        self.matrix, self.block, self.row, self.column = table[:, :4].astype(int).T
        self.value = table[:, 4]

    def combine(self, weights):
        """The blocks of sum(weights[k] F_k), from k = 0."""
        blocks = []
        for number, size in enumerate(self.sizes, 1):
            mine, half = self.block == number, np.zeros((abs(size), abs(size)))
            terms = weights[self.matrix[mine]] * self.value[mine]
            np.add.at(half, (self.row[mine] - 1, self.column[mine] - 1), terms)
            blocks.append(half + half.T - np.diag(half.diagonal()))
        return blocks

    def traces(self, duals):
        """trace(F_k Z), from k = 0."""
        traces = np.zeros(len(self.c) + 1)
        for number, dual in enumerate(map(as_matrix, duals), 1):
            mine = self.block == number
            rows, columns = self.row[mine] - 1, self.column[mine] - 1
            terms = self.value[mine] * dual[rows, columns] * np.where(rows == columns, 1, 2)
            np.add.at(traces, self.matrix[mine], terms)
        return traces

    def dimacs_errors(self, x, duals):
        slacks, traces = self.combine(np.append(-1, x)), self.traces(duals)
        primal, dual = self.c @ x, traces[0]
        cost_scale = 1 + np.abs(self.c).max()
        constant_scale = 1 + np.abs(self.value[self.matrix == 0]).max(initial=0)
        return {
            "dual equations": np.linalg.norm(traces[1:] - self.c) / cost_scale,
            "dual cone": -least_eigenvalue(duals) / cost_scale,
            "primal cone": -least_eigenvalue(slacks) / constant_scale,
            "gap": abs(primal - dual) / (1 + abs(primal) + abs(dual)),
        }


def as_matrix(block):
    block = np.asarray(block, dtype=float)
    return np.diag(block) if block.ndim == 1 else block


def least_eigenvalue(blocks):
    return min(np.linalg.eigvalsh(as_matrix(block))[0] for block in blocks)
