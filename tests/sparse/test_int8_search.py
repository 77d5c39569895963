"""OMP through the 8-bit search chooses what it chooses in double precision."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from lowdim import sparse, textbook
from lowdim.sparse._greedy import dense_omp, int8_search
from lowdim.sparse._greedy.scaled import Scaled

M, N, K = 270, 1001, 30


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(dense_omp, "_MOST_ENTRIES", 0)


def matrix(kind, rng):
    A = rng.standard_normal((M, N))
    return {
        "gaussian": lambda: A,
        "by columns": lambda: np.asfortranarray(A),
        "strided": lambda: np.repeat(A, 2, axis=1)[:, ::2],
        "signs": lambda: np.sign(A),
        "heavy tails": lambda: A / rng.standard_normal((M, N)),
        "uneven columns": lambda: A * np.logspace(-60, 60, N),
        "extreme columns": lambda: A * np.logspace(-200, 200, N),
        "uneven rows": lambda: A * np.logspace(-6, 0, M)[:, None],
        "coherent": lambda: 1 + 1e-3 * A,
        "near copies": lambda: A[:, np.arange(N) // 2] + 1e-7 * A[::-1],
        "zero columns": lambda: A * (np.arange(N) % 3 > 0),
    }[kind]()


def order(A, y, **options):
    supports = [set()]
    sparse.omp(A, y, K, callback=lambda s: supports.append(set(np.flatnonzero(s.x))), **options)
    return supports


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize(
    "kind",
    [
        *("gaussian", "by columns", "strided", "signs", "heavy tails", "uneven columns"),
        *("extreme columns", "uneven rows", "coherent", "near copies", "zero columns"),
    ],
)
def test_the_choices_are_those_of_a_full_scan(kind, normalise, monkeypatch):
    rng = np.random.default_rng(1)
    A, y = matrix(kind, rng), rng.standard_normal(M)
    quantised = order(A, y, normalise=normalise)
    monkeypatch.setattr(int8_search, "_LEAST_ENTRIES", np.inf)
    assert quantised == order(A, y, normalise=normalise)
    assert len(quantised) == K + 1


def test_against_the_definition():
    rng = np.random.default_rng(2)
    A, y = matrix("gaussian", rng), rng.standard_normal(M)
    x = textbook.omp(A, y, K)
    for given in (A, aslinearoperator(A)):
        np.testing.assert_allclose(sparse.omp(given, y, K).x, x, rtol=1e-10)


def test_ties_go_to_the_first_column():
    assert sparse.omp(np.eye(600), np.ones(600), 20).support.tolist() == list(range(20))
    assert sparse.omp(np.eye(600), np.arange(600) // 2, 13).support[0] == 586


@pytest.mark.parametrize("layout", "CF")
def test_the_search_settles_ordinary_searches_alone(layout):
    rng = np.random.default_rng(3)
    A = np.asarray(matrix("gaussian", rng), order=layout)
    system = Scaled(A, np.ones(M), True)
    search = int8_search.int8_search(system, K)
    for r in rng.standard_normal((100, M)):
        assert search(r, []) == np.abs(system.adjoint(r)).argmax()


def test_the_worst_rounding_does_not_hide_the_best_column():
    # Column 1 is rounded down by nearly a half in every entry, and column 0 up.
    A = np.zeros((M, N))
    A[0, :2], A[1:, 0], A[1:, 1] = 127, 50.501, 50.499
    A[1, 1] += 1
    assert int8_search.int8_search(Scaled(A, np.ones(M), False), K)(np.ones(M), []) == 1


def test_the_largest_sums_do_not_overflow():
    A = np.ones((2**16, 4)) * [0.5, 1, -0.9, 0.1]
    assert int8_search.int8_search(Scaled(A, A[:, 1], False), K)(A[:, 1].copy(), []) == 1
