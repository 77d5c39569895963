"""Sparse recovery: solvers, measurement matrices and bases, and diagnostics of a matrix.

Every solver takes a dense array, a SciPy sparse array or a LinearOperator, real or complex, and
returns a `Recovery`."""

from lowdim._core.progress import show_progress
from lowdim._core.warnings import ConvergenceWarning
from lowdim.sparse._convex.cross_validation import CrossValidatedLasso, lasso_cv
from lowdim.sparse._convex.dispatch import basis_pursuit, lasso
from lowdim.sparse._convex.least_norm import minimum_l2
from lowdim.sparse._convex.path import LassoPath, lars, lasso_path
from lowdim.sparse._convex.proximal import fista, ista
from lowdim.sparse._convex.total_variation import VariationRecovery, total_variation
from lowdim.sparse._diagnostics.approximation import best_k_term_error
from lowdim.sparse._diagnostics.coherence import coherence, welch_bound
from lowdim.sparse._diagnostics.isometry import RipConstant, rip_constant, rip_lower_bound
from lowdim.sparse._diagnostics.null_space import (
    NullSpaceOrder,
    kernel_radius,
    null_space_constant,
    null_space_order,
    spark,
)
from lowdim.sparse._diagnostics.recovers import recovers
from lowdim.sparse._greedy.exhaustive import minimum_l0
from lowdim.sparse._greedy.iht import iht
from lowdim.sparse._greedy.omp import omp
from lowdim.sparse._greedy.pursuits import basic_thresholding, cosamp, htp, subspace_pursuit
from lowdim.sparse._operators.bases import dct_basis, wavelet_basis
from lowdim.sparse._operators.fourier import (
    convolution,
    partial_dct,
    partial_fourier,
    radial_mask,
    variable_density_mask,
)
from lowdim.sparse._operators.measurements import gaussian_matrix, sign_matrix, sparse_matrix
from lowdim.sparse._recoveries import ConvexRecoveries, Recoveries
from lowdim.sparse._recovery import ConvexRecovery, Recovery, State
from lowdim.sparse._thresholds import hard_threshold, soft_threshold

__all__ = [
    "ConvergenceWarning",
    "ConvexRecoveries",
    "ConvexRecovery",
    "CrossValidatedLasso",
    "LassoPath",
    "NullSpaceOrder",
    "Recoveries",
    "Recovery",
    "RipConstant",
    "State",
    "VariationRecovery",
    "basic_thresholding",
    "basis_pursuit",
    "best_k_term_error",
    "coherence",
    "convolution",
    "cosamp",
    "dct_basis",
    "fista",
    "gaussian_matrix",
    "hard_threshold",
    "htp",
    "iht",
    "ista",
    "kernel_radius",
    "lars",
    "lasso",
    "lasso_cv",
    "lasso_path",
    "minimum_l0",
    "minimum_l2",
    "null_space_constant",
    "null_space_order",
    "omp",
    "partial_dct",
    "partial_fourier",
    "radial_mask",
    "recovers",
    "rip_constant",
    "rip_lower_bound",
    "show_progress",
    "sign_matrix",
    "soft_threshold",
    "spark",
    "sparse_matrix",
    "subspace_pursuit",
    "total_variation",
    "variable_density_mask",
    "wavelet_basis",
    "welch_bound",
]
