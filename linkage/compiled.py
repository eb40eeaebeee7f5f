"""How inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba

# Numba's annotations leave out the options below.
_njit: Any = numba.njit
# Without the runtime nothing can be allocated, and no reference is counted. Threads that share
# an array would otherwise fight over its count.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# For what only compiled code calls.
helper: Any = _njit(**_UNWRAPPED, **_OPTIONS)
inlined: Any = _njit(forceinline=True, **_UNWRAPPED, **_OPTIONS)


def compiled(function: Callable[..., None]) -> Any:
    """For what Python calls. The machine code is kept on disk, so only the first run pays."""
    # Numba would notice a change to the function's own file only, and after an upgrade run old
    # helpers in silence. It files the code under this name.
    function.__qualname__ += f"_{_fingerprint()}"
    try:
        dispatcher: Any = _njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        # No folder is writable, so every run compiles.
        return _njit(**_OPTIONS)(function)
    with suppress(AttributeError):
        _load_without_compiler(dispatcher._cache)
    return dispatcher


@cache
def _fingerprint() -> str:
    """Of every file that compiled code is built from."""
    texts = (x.read_bytes() for x in sorted(Path(__file__).parent.rglob("*.py")))
    used = (x for x in texts if b"linkage.compiled" in x or b"NamedTuple" in x)
    return sha256(b"".join(used)).hexdigest()[:12]


def _load_without_compiler(store: Any) -> None:
    """Numba readies its whole compiler before it reads its cache, which takes most of a second.

    Code that has no runtime needs none of that, and compiling readies it anyway.
    """
    read, usual = store._load_overload, store.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            return read(signature, context)
        except OSError:
            return usual(signature, context)

    store.load_overload = load
