"""The matrix-free Lasso against PyLops."""

from functools import partial
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.sparse.linalg import LinearOperator

from benchmarks._timing import Benchmark, Contest, Inaccurate, measure
from lowdim import datasets, sparse

_MOST_STEPS = 3000


class _Reached(Exception):
    """Ends a run of PyLops, whose callback cannot."""


def objective(A: ndarray | LinearOperator, y: ndarray, penalty: float, x: ndarray) -> float:
    return float(0.5 * np.linalg.norm(A @ x - y) ** 2 + penalty * np.abs(x).sum())


def _pylops_fista(
    operator: Any, y: ndarray, penalty: float, steps: int, callback: Any = None
) -> Any:
    from pylops.optimization.sparsity import fista

    # PyLops thresholds at eps·alpha/2, so its eps is twice our penalty.
    return fista(operator, y, niter=steps, eps=2 * penalty, alpha=1.0, tol=0, callback=callback)[0]


def _against_pylops(
    A: LinearOperator, y: ndarray, penalty: float, tol: float, native: Any = None
) -> Contest:
    """We certify `tol`. PyLops is told that ‖A‖ = 1, and the step that first equals our objective.

    It gets the faster of A and `native`, its own form of A, whose unknowns may be in another order.
    """
    import pylops

    ours = partial(sparse.lasso, A, y, penalty, tol=tol)
    fit = ours()
    reached = objective(A, y, penalty, fit.x)
    bound = np.vdot(y, fit.dual).real - 0.5 * np.linalg.norm(fit.dual) ** 2
    if np.abs(A.H @ fit.dual).max() > penalty * (1 + 1e-9) or reached - bound > tol * reached:
        raise Inaccurate(f"lowdim's dual point does not prove a relative gap of {tol:g}")
    m, n = A.shape
    forms = {"our": pylops.FunctionOperator(A.matvec, A.rmatvec, m, n, dtype=A.dtype)}
    forms |= {} if native is None else {"its own": native}
    trials = {name: partial(_pylops_fista, form, y, penalty, 3) for name, form in forms.items()}
    seconds = measure(trials, rounds=3)
    faster = min(seconds, key=seconds.__getitem__)
    values: list[float] = []

    def watch(x: ndarray) -> None:
        values.append(objective(forms[faster], y, penalty, x))
        if values[-1] <= reached:
            raise _Reached

    try:
        _pylops_fista(forms[faster], y, penalty, _MOST_STEPS, watch)
    except _Reached:
        peer = partial(_pylops_fista, forms[faster], y, penalty, len(values))
    else:
        raise Inaccurate(f"PyLops did not reach our objective in {_MOST_STEPS} steps")

    def passes() -> None:
        for _ in range(fit.iterations):
            A.rmatvec(A.matvec(fit.x))

    accuracy = (
        f"objective {reached:.7g} in {fit.iterations} steps; "
        f"PyLops {values[-1]:.7g} in {len(values)}, with {faster} operators"
    )
    return Contest(ours, {"PyLops": peer}, accuracy, passes)


def mri(side: int, penalty: float, tol: float, seed: int) -> Contest:
    """The book's scan: a quarter of the frequencies, with noise, in the basis of symlets."""
    import pylops

    shape, rng = (side, side), np.random.default_rng(seed)
    image = datasets.mri_slice() if side == 256 else datasets.image("camera", side)
    noise = 0.005 * (rng.standard_normal((*shape, 2)) @ [1, 1j]) / np.sqrt(2)
    mask = sparse.variable_density_mask(shape, 0.25, seed=rng)
    y = (np.fft.fft2(image, norm="ortho") + noise)[mask]
    levels = int(np.log2(side / 7))
    A = sparse.partial_fourier(shape, mask) @ sparse.wavelet_basis(shape, "sym4", levels=levels)
    native = (
        pylops.Restriction(mask.size, np.flatnonzero(mask), dtype="complex128")
        @ pylops.signalprocessing.FFT2D(shape, norm="ortho", engine="scipy")
        @ pylops.signalprocessing.DWT2D(shape, wavelet="sym4", level=levels, dtype="complex128").H
    )
    return _against_pylops(A, y, penalty, tol, native)


def deblurring(seed: int) -> Contest:
    """The book's 5 × 5 blur in the Haar basis, whose rows are not orthogonal."""
    shape, rng = (256, 256), np.random.default_rng(seed)
    blur = sparse.convolution(np.full((5, 5), 1 / 25), shape)
    y = blur @ datasets.image("camera", 256).ravel() + 0.01 * rng.standard_normal(blur.shape[0])
    return _against_pylops(blur @ sparse.wavelet_basis(shape, "haar", levels=5), y, 0.001, 1e-2)


def _mri(
    side: int, penalty: float, tol: float, target: float | None = None, seeds: int | None = None
) -> Benchmark:
    job = f"Lasso, MRI, {side}×{side}, λ = {penalty:g}, to our objective at gap {tol:g}"
    return Benchmark(job, target, partial(mri, side, penalty, tol), seeds)


BENCHMARKS = {
    "mri": _mri(256, 0.0015, 1e-3, target=1.5, seeds=3),
    "mri-rough": _mri(256, 0.0015, 0.05, seeds=3),
    "mri-small": _mri(128, 0.005, 1e-3, seeds=3),
    "mri-large": _mri(512, 0.005, 0.01, seeds=1),
    "deblurring": Benchmark(
        "Lasso, deblurring, 256×256, to our objective at gap 0.01", None, deblurring, 1
    ),
}
