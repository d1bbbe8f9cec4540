"""Name an argument in a message as its reader would type it: in Python, or as a flag."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from nlpricing.common.errors import SettingsError

_flags: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)


@contextmanager
def named_by(flags: Mapping[str, str]) -> Iterator[None]:
    """Inside the block, messages name each of these arguments by its flag."""
    token = _flags.set(flags)
    try:
        yield
    finally:
        _flags.reset(token)


def argument(name: str, value: object = None) -> str:
    """Spell an argument, with a value if one is given. Its config key is its name in Python.

    A name that means one thing in `estimate` and another elsewhere takes a prefix for its owner.

    >>> print(argument("top_code"), argument("where", ["read=A"]), argument("design.group"))
    `top_code` where=["read=A"] `group`
    >>> with named_by({"top_code": "--top-code", "where": "--where"}):
    ...     print(argument("top_code", 35.0), argument("where", ["kind=big home"]))
    --top-code 35 --where 'kind=big home'
    """
    flag, keyword = (_flags.get() or {}).get(name), name.rpartition(".")[2]
    if value is None:
        return flag or f"`{keyword}`"
    return f"{flag} {_in_shell(value)}" if flag else f"{keyword}={_in_python(value)}"


def bad_argument(name: str, problem: str) -> SettingsError:
    """Return the error for one argument. `problem` completes a sentence that its name begins."""
    error = SettingsError(f"{argument(name)} {problem}")
    error.argument = name
    return error


def way_forward() -> str:
    """Say what to do where the data cannot show the response to prices."""
    example = "=-0.4,-0.1" if "elasticity" in (_flags.get() or {}) else "=(-0.4, -0.1)"
    return (
        f"To go on, assume the response from other studies, as a number or a range: "
        f"{argument('elasticity').strip('`')}{example}, say."
    )


def _in_python(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_in_python, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.10g}"


def _in_shell(value: object) -> str:
    items = value if isinstance(value, list) else [value]
    text = ",".join(item if isinstance(item, str) else _in_python(item) for item in items)
    return text if re.fullmatch(r"(?:[\w.,=+-]|!=)+", text) else shlex.quote(text)
