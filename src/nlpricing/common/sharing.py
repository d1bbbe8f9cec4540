"""Let several fits of one sample share the steps that they have in common."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

_P = ParamSpec("_P")
_T = TypeVar("_T")
_done: ContextVar[dict[Hashable, tuple[Any, ...]] | None] = ContextVar("done", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Take each `shared` step once inside the block, and forget its result at the end."""
    token = _done.set({})
    try:
        yield
    finally:
        _done.reset(token)


def shared(step: Callable[_P, _T]) -> Callable[_P, _T]:
    """Mark a step that depends on its arguments alone, and whose result no caller alters."""

    @wraps(step, updated=())
    def once(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        if (done := _done.get()) is None:
            return step(*args, **kwargs)
        key: Any = (step, *map(_key, args), *map(_key, kwargs.values()), *kwargs)
        if (found := done.get(key)) is None:
            # The arguments are kept, so that no other object can take over their identity.
            found = done[key] = (step(*args, **kwargs), args, kwargs)
        return cast(_T, found[0])

    return once


def _key(value: object) -> Any:
    """Know a value by its content, and anything that holds arrays by its identity."""
    whole = tuple(value) if type(value) is list else value
    try:
        hash(whole)
    except TypeError:
        return tuple(map(_key, whole)) if type(whole) is tuple else (type(value), id(value))
    return whole
