"""The compiled parts of `complete`, against the textbook and dense matrices."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from lowdim import datasets, textbook
from lowdim._core._compiled import threads
from lowdim.lowrank._bayes.error_bars import ErrorBars
from lowdim.lowrank._bayes.variational import Data, add_columns, all_noise, rotate, update
from lowdim.lowrank._compiled.variational_pass import unpack


def started(width, sweeps, observed=0.8):
    seen = datasets.completion_problem((13, 18), width, observed=observed, noise=0.1).seen
    data = Data(seen._by_row, seen._by_col, 1.0)
    posterior = add_columns(data, all_noise(data), width, np.random.default_rng(0))
    for _ in range(sweeps):
        posterior = update(data, posterior)
    return seen, data, posterior


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize(("width", "relaxation"), [(1, 1.0), (4, 1.5), (5, 1.0), (11, 1.9)])
def test_a_sweep_and_its_free_energy(width, relaxation, threaded, monkeypatch):
    if threaded:
        monkeypatch.setattr(threads, "MIN_SHARED_WORK", 0)
    seen, data, old = started(width, 2)
    new, Y = update(data, old, relaxation), seen.to_dense()
    q = textbook.Posterior(old.U, old.V, unpack(old.V_covariance), old.A, old.B, old.variance)
    q = textbook.vb_iteration(np.nan_to_num(Y), ~np.isnan(Y), q, relaxation)
    assert_allclose(new.U, q.U, atol=1e-9)
    assert_allclose(new.V, q.V, atol=1e-9)
    assert_allclose(unpack(new.V_covariance), q.D, atol=1e-9)
    assert_allclose([new.A, new.B], [q.A, q.B], atol=1e-9)
    assert (new.variance, new.free_energy) == pytest.approx((q.tau, q.F))
    assert new.free_energy < old.free_energy


def test_rotation_changes_neither_the_estimate_nor_the_next_sweep():
    _, data, posterior = started(4, 3)
    turned = rotate(posterior)
    assert_allclose(turned.U @ turned.V.T, posterior.U @ posterior.V.T, atol=1e-10)
    assert update(data, turned).free_energy == pytest.approx(update(data, posterior).free_energy)


def test_error_bars_match_the_inverted_hessian():
    _, data, posterior = started(2, 200, observed=0.4)
    (n1, n2), (starts, cols, _) = data.shape, data.by_row
    J = np.hstack(
        [
            np.einsum("ik,jc->ijkc", np.eye(n1), posterior.V).reshape(n1 * n2, -1),
            np.einsum("jk,ic->ijkc", np.eye(n2), posterior.U).reshape(n1 * n2, -1),
        ]
    )
    observed = J[np.repeat(np.arange(n1), np.diff(starts)) * n2 + cols]
    prior = scipy.linalg.block_diag(*[posterior.A] * n1, *[posterior.B] * n2)
    covariance = np.linalg.inv(observed.T @ observed / posterior.variance + np.linalg.inv(prior))
    i, j = np.divmod(np.arange(n1 * n2), n2)
    variances = np.mean(
        [ErrorBars(data, posterior, seed).std(i, j) ** 2 for seed in range(20)], axis=0
    )
    line = np.arange(n1 + n2)
    blocks = np.linalg.inv(np.linalg.inv(covariance).reshape(n1 + n2, 2, -1, 2)[line, :, line])
    product = np.einsum("kab,kab->k", blocks[i], blocks[n1 + j])
    assert_allclose(variances, np.einsum("ka,ab,kb->k", J, covariance, J) + product, rtol=0.15)
