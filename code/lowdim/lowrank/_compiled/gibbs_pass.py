"""The compiled pass of the Gibbs sampler: a Gaussian draw for every row, or every column."""

import numpy as np

from lowdim._core._compiled.intrinsics import LANES
from lowdim._core.checks import Floats
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel
from lowdim.lowrank._compiled import twins
from lowdim.lowrank._compiled.row_solves import (
    back_substitute,
    cholesky_solve,
    line_residuals,
    normal_equations,
    padded,
)
from lowdim.lowrank._observed import Lines


def draw_lines(
    lines: Lines, other: Floats, means: Floats, ridge: Floats, shocks: Floats, *, misfit: bool
) -> tuple[Floats, float]:
    """For each line, G⁻¹(Σ_j (y_j − b_j) z_j + ridge ∘ mean) + L⁻ᵀ shock.

    Row j of `other` is (b_j, v_j), z_j = (1, v_j), and G = LLᵀ = Σ_j z_j z_jᵀ + diag(ridge). Also
    returns, if `misfit`, the sum of squared residuals of the result (else 0).
    """
    design = padded(other)
    design[:, 0] = 1
    if not use_kernel(_draw, twins.pass_seconds(lines, len(ridge))):
        seen = twins.Pattern(lines.indptr, lines.indices, len(other))
        Z, y = design[:, : len(ridge)], lines.data - other[lines.indices, 0]
        L = twins.cholesky(seen.grams(Z) + np.diag(ridge))
        own = twins.solve(L, seen.sums(Z, y) + ridge * means, shocks)
        return own, float(np.sum((y - seen.sample(own, Z)) ** 2)) if misfit else 0.0
    own, squares = np.zeros((len(means), design.shape[1])), np.zeros(len(means))
    offsets = np.ascontiguousarray(other[:, 0])
    _draw(*lines, offsets, design, means, ridge, shocks, misfit, own, squares)
    return own[:, : len(ridge)], float(squares.sum())


@compiled
def _draw(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: Floats,
    offsets: Floats,
    design: Floats,
    means: Floats,
    ridge: Floats,
    shocks: Floats,
    misfit: bool,
    own: Floats,
    squares: Floats,
) -> None:
    """The pass of `draw_lines`; `row_solves` describes the arguments that all passes share.

    `offsets` (any,) holds the b_j and `design` (any, width) the z_j. With t traits, `means` and
    `shocks` are (n, t), and `ridge` is (t,). It fills `own` and, if `misfit`, `squares` (n,).
    """
    n, width = own.shape
    size = len(ridge)
    y = np.empty(len(data))
    for k in range(len(data)):
        y[k] = data[k] - offsets[np.uintp(indices[k])]
    gram = np.zeros((width + 4, width, LANES))
    rhs, shock = np.zeros((width, LANES)), np.zeros((width, LANES))
    for group in range(0, n, LANES):
        stop = min(group + LANES, n)
        for lane in range(LANES):
            begin, end = indptr[min(group + lane, stop)], indptr[min(group + lane + 1, stop)]
            normal_equations(indices, y, begin, end, design, gram, rhs, lane)
        for line in range(group, stop):
            for c in range(size):
                rhs[c, line - group] += ridge[c] * means[line, c]
                shock[c, line - group] = shocks[line, c]
        cholesky_solve(gram, ridge, rhs)
        back_substitute(gram, size, shock, shock)
        for line in range(group, stop):
            for c in range(size):
                own[line, c] = rhs[c, line - group] + shock[c, line - group]
        if misfit:
            line_residuals(indptr, indices, y, own, design, np.False_, own, squares, group, stop)
