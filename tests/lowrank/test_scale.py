"""The paths that only large problems take, forced at small sizes."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

from lowdim import datasets, lowrank
from lowdim._core._compiled import threads
from lowdim.lowrank._bayes import error_bars, variational
from lowdim.lowrank._compiled import tall

FAST = [(lowrank.farls, 0.5), (lowrank.fairwls, 3.0)]


def steps(solver, seen, count, **options):
    return solver(seen, tol=0, callback=lambda state: state.iteration == count, **options)


def test_tall_arithmetic_agrees_with_numpy():
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((2, tall.TALL + 77, 4))
    d, M = rng.standard_normal(4), rng.standard_normal((4, 4))
    np.testing.assert_allclose(tall.cross(A, B), A.T @ B, atol=1e-10)
    np.testing.assert_allclose(tall.mapped(A, M), A @ M, atol=1e-13)
    np.testing.assert_allclose(tall.added(A, -2.5, B), A - 2.5 * B, atol=1e-14)
    np.testing.assert_allclose(tall.descent(A, B, d, M), (A - B * d) @ M, atol=1e-13)


def test_pieces_change_no_bit(monkeypatch):
    seen = datasets.completion_problem((1300, 70), 3, observed=0.5, noise=0.1).seen
    monkeypatch.setattr(threads, "MIN_SHARED_WORK", 0)

    def answers():
        fits = (
            steps(lowrank.farls, seen, 3, penalty=1, max_rank=4, line_search=True),
            steps(lowrank.complete, seen, 3, rank=3),
        )
        return [fit.to_dense() for fit in fits]

    whole = answers()
    monkeypatch.setattr(threads, "MOST_WORK", 50_000)
    assert len(list(threads.pieces(seen._by_row.indptr, 9))) == 9
    np.testing.assert_array_equal(answers(), whole)


THREADS = """
import numba, numpy as np
from lowdim import datasets, lowrank
from lowdim._core._compiled import threads
from lowdim.lowrank._compiled import row_solves, tall

tall.TALL, threads.MIN_SHARED_WORK = 1, 0
seen = datasets.completion_problem((1301, 70), 3, observed=0.5, noise=0.1).seen
for solver, options in [
    (lowrank.arls, dict(penalty=1, max_rank=13)),
    (lowrank.fairwls, dict(penalty=1, max_rank=13, line_search=True)),
    (lowrank.complete, dict(rank=3)),
]:
    fits = []
    for count in (1, 3):
        numba.set_num_threads(count)
        fits.append(solver(seen, callback=lambda state: state.iteration == 3, **options))
    np.testing.assert_array_equal(fits[0].to_dense(), fits[1].to_dense())
    np.testing.assert_array_equal(fits[0].history["objective"], fits[1].history["objective"])
assert row_solves._solve_shared.signatures and row_solves._residuals_shared.signatures
assert tall._cross_shared.signatures
"""


def test_the_number_of_threads_changes_no_bit():
    """In a new process, since numba fixes its most threads, by default the cores, on import."""
    environment = os.environ | {"NUMBA_NUM_THREADS": "3"}
    done = subprocess.run([sys.executable, "-c", THREADS], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_line_search_stops_at_the_minimum_along_the_step():
    seen = datasets.completion_problem((30, 40), 2, observed=0.3).seen
    rng = np.random.default_rng(1)
    U, V = rng.standard_normal((30, 3)), rng.standard_normal((40, 3))
    options = {"penalty": 0.7, "max_rank": 3, "init": (U, V)}
    step = steps(lowrank.farls, seen, 1, **options).left - U
    found = steps(lowrank.farls, seen, 1, line_search=True, **options).left

    def objective(t):
        W = U + t * step
        return np.nansum((seen.to_dense() - W @ V.T) ** 2) + 0.7 * np.sum(W**2)

    a, b, _ = np.polyfit([0, 1, 2], [objective(t) for t in (0, 1, 2)], 2)
    # Balancing mixes the columns, but keeps their span.
    assert scipy.linalg.subspace_angles(found, U - b / (2 * a) * step).max() < 1e-7


@pytest.mark.parametrize(("solver", "penalty"), FAST)
def test_line_search_descends_to_a_stationary_point_sooner(solver, penalty):
    seen = datasets.completion_problem((150, 200), 2, observed=0.15, noise=0.01).seen
    options = {"penalty": penalty, "max_rank": 4}
    searched = solver(seen, line_search=True, tol=1e-10, max_iter=1000, **options)
    U, V = searched.left, searched.right
    R = np.nan_to_num(seen.to_dense() - U @ V.T)
    lengths = np.sqrt(np.sum(U**2, axis=0) + np.sum(V**2, axis=0) + 1e-12)
    weights = penalty if solver is lowrank.farls else penalty / lengths
    np.testing.assert_allclose(R @ V, U * weights, atol=1e-5)
    np.testing.assert_allclose(R.T @ U, V * weights, atol=1e-5)
    plain = steps(solver, seen, 2 * searched.iterations, **options)
    assert plain.history["objective"][-1] > searched.history["objective"][-1]
    objective = searched.history["objective"]
    assert np.all(np.diff(objective) <= 1e-12 * objective[1:])


@pytest.mark.parametrize(("solver", "penalty"), FAST)
def test_line_search_must_be_a_flag(solver, penalty):
    with pytest.raises(ValueError, match="line_search must be True or False"):
        solver(np.eye(2), penalty=penalty, max_rank=1, line_search="no")


@pytest.mark.parametrize("observed", [0.22, 0.8])
def test_split_error_bars_match_the_inverse_hessian(monkeypatch, observed):
    monkeypatch.setattr(error_bars, "_MOST_STORED", 0)
    problem = datasets.completion_problem((40, 50), 2, observed=observed, noise=0.1, min_entries=3)
    seen = problem.seen
    fit = lowrank.complete(seen, 2)
    U, V = fit.left, fit.right
    i, j = np.indices(seen.shape)
    J = np.hstack([np.kron(np.eye(40), V), np.vstack([np.kron(np.eye(50), u) for u in U])])
    given = J[seen.rows * 50 + seen.cols]
    # With so little noise, the learnt priors are close to the second moments of the means.
    prior = scipy.linalg.block_diag(*[U.T @ U / 40] * 40, *[V.T @ V / 50] * 50)
    covariance = np.linalg.inv(given.T @ given / fit.noise**2 + np.linalg.inv(prior))
    exact = np.sqrt(np.sum(J @ covariance * J, axis=1)).reshape(seen.shape)
    errors = fit.predict_std(i, j) / exact - 1
    assert np.sqrt(np.mean(errors**2)) < 0.07
    assert abs(errors.mean()) < 0.02
    assert abs(errors[seen.rows, seen.cols].mean()) < 0.02


def test_split_error_bars_fall_back_on_the_prior(monkeypatch):
    dense = datasets.completion_problem((40, 50), 2, observed=0.6, noise=0.1).seen.to_dense()
    dense[3] = dense[:, 5] = np.nan
    with pytest.warns(lowrank.UnobservedWarning):
        fit = lowrank.complete(dense, 2)
    rows, cols = [3, 3, 0], [5, 0, 5]
    plain = fit.predict_std(rows, cols)
    monkeypatch.setattr(error_bars, "_MOST_STORED", 0)
    np.testing.assert_allclose(fit.predict_std(rows, cols), plain, rtol=0.3)


def test_blocks_of_entries_and_a_second_sorting_change_no_bit(monkeypatch):
    seen = datasets.completion_problem((40, 50), 2, observed=0.6, noise=0.1).seen
    whole = lowrank.complete(seen)
    monkeypatch.setattr(variational, "_ENTRIES_AT_ONCE", 77)
    np.testing.assert_array_equal(lowrank.complete(seen).left, whole.left)
