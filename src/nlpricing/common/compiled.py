"""Compile a hot loop with numba when it is first called, and keep the machine code on disk.

Numba takes half a second to start, so a process that estimates nothing never imports it.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from importlib import import_module
from operator import call
from pathlib import Path
from typing import Annotated, Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector: TypeAlias = Annotated[NDArray[Any], "vector"]
Matrix: TypeAlias = Annotated[NDArray[Any], "matrix"]
"""A row for each draw. A vector is taken as one row, which serves all draws."""
Column: TypeAlias = Annotated[Any, "column"]
"""A matrix of one column. A number is taken as one row."""
Output: TypeAlias = Annotated[NDArray[Any], "output"]
"""A vector that one loop gives another to fill."""

_P = ParamSpec("_P")
_T = TypeVar("_T")


def _as_vector(values: ArrayLike) -> NDArray[Any]:
    return np.ascontiguousarray(values, float)


def _as_matrix(values: ArrayLike) -> NDArray[Any]:
    array = np.ascontiguousarray(values, float)
    return array if array.ndim == 2 else array[None]


_CONVERSIONS: dict[object, Callable[[Any], Any]] = {
    Vector: _as_vector,
    Matrix: _as_matrix,
    Column: _as_matrix,
    Output: np.asarray,
    **{kind: kind for kind in (float, int, bool)},
}


class Compiled(Generic[_P, _T]):
    """A function of positional arguments, each converted to the type that it is annotated with.

    It is thus compiled once, whatever arrays it meets. It may call other compiled functions. No
    index is checked, and a division by zero gives what it does in numpy.
    """

    def __init__(self, function: Callable[_P, _T]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]
        self._conversions = [_CONVERSIONS[kind] for kind in self._kinds]

    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._machine_code(*map(call, self._conversions, args), **kwargs)

    @cached_property
    def _machine_code(self) -> Callable[..., _T]:
        import numba
        from numba.core.codegen import get_host_cpu_features
        from numba.core.compiler_lock import global_compiler_lock

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self._function
        vector, matrix = (numba.types.Array(numba.float64, n, "C", readonly=True) for n in (1, 2))
        types: dict[object, Any] = {
            Vector: vector,
            Matrix: matrix,
            Column: matrix,
            Output: numba.float64[::1],
        }
        types |= {float: numba.float64, int: numba.intp, bool: numba.boolean}
        # Numba names its files after the function, and would miss an edit to one that it calls.
        # Nodes with different processors would also race for the same file.
        digest = hashlib.sha256((self._source() + get_host_cpu_features()).encode()).hexdigest()
        self._function.__qualname__ = f"{self._function.__name__}_{digest[:12]}"
        signature = tuple(types[kind] for kind in self._kinds)
        jit = partial(numba.njit, signature, error_model="numpy", no_cfunc_wrapper=True)
        try:
            folder = Path(str(numba.njit(cache=True)(self._function).stats.cache_path))
            # Numba's lock comes first: the thread that holds it may need this loop's file.
            lock = folder / f"{self._function.__qualname__}.lock"
            with global_compiler_lock, _one_at_a_time(lock):
                return jit(cache=True)(self._function)
        except (RuntimeError, OSError):  # No folder can be written to.
            return jit()(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What numba reads when one compiled function calls another."""
        return self._machine_code._numba_type_  # type: ignore[attr-defined]

    def _source(self) -> str:
        """Return the text of all that the machine code is made from, constants included."""
        parts = [_text(inspect.getfile(self._function))]
        for name in self._function.__code__.co_names:
            value = self._function.__globals__.get(name)
            if isinstance(value, Compiled):
                parts.append(value._source())
            elif isinstance(value, np.ndarray | float | int):
                parts.append(np.asarray(value).tobytes().hex())
        return "".join(parts)


@contextmanager
def _one_at_a_time(lock: Path) -> Iterator[None]:
    """Let jobs that start together wait for the first one's machine code, if a file can lock.

    The lock's file is left with a mark that says that there is no more need to wait.
    """
    if lock.is_file() and lock.stat().st_size:
        yield
        return
    with lock.open("a", encoding="utf-8") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
        yield
        file.write("compiled\n")


@cache
def _text(path: str) -> str:
    return Path(path).read_text(encoding="utf-8")


def compiled(function: Callable[_P, _T]) -> Compiled[_P, _T]:
    """Mark a function as a loop to compile."""
    return Compiled(function)


def compile_all() -> None:
    """Compile every loop of the package now, and not on its first call."""
    package = Path(__file__).parents[1]
    for path in package.rglob("*.py"):
        if re.search("^@compiled$", _text(str(path)), re.MULTILINE):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            for value in vars(import_module(name)).values():
                if isinstance(value, Compiled):
                    _ = value._machine_code
