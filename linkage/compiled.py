"""How inner loops are compiled."""

from typing import Any

import numba

# Without the runtime nothing can be allocated, and no reference is counted. Threads that share
# an array would otherwise fight over its count.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}

# For what Python calls: kept on disk, so that only the first run pays.
compiled: Any = numba.njit(cache=True, **_OPTIONS)
# For what only compiled code calls.
helper: Any = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
inlined: Any = numba.njit(
    no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS
)
