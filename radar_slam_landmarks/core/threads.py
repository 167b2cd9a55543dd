"""Keeps linear algebra on one core."""

import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded to be limited
from threadpoolctl import threadpool_limits


def single_threaded_blas() -> None:
    """BLAS threads gain nothing on small matrices, and spin on cores that other nodes need."""
    threadpool_limits(limits=1)
