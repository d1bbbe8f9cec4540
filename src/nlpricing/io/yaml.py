"""Read YAML safely, with the scalars of YAML 1.2: `no`, `010` and `1:30` are text."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from nlpricing.common.errors import DataError, SettingsError
from nlpricing.common.limits import MAX_YAML_BYTES
from nlpricing.io.decoding import decode, warn_of_guess
from nlpricing.samples.labels import tidy_label

MAX_DEPTH = 20
MAX_VALUES = 200_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MEND = "Save it as UTF-8."
_NULLS = ("", "~", "null", "Null", "NULL")
_INTEGER = re.compile(r"[-+]?(?:0|[1-9]\d{0,99}|[1-9]\d{0,2}(?:_\d{3}){1,30})", re.ASCII)
_FLOAT = re.compile(r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+)", re.ASCII | re.I)
_ONE_NUMBER = re.compile(r"[^\d.]*(?:\d+,\d+|\d{1,3}(?:[. ']\d{3})+,\d+|\d{1,3},\d{3}\.\d+)[^\d.]*")


def read_yaml(path: str | os.PathLike[str]) -> object:
    """Return the file's mappings, lists and scalars; an empty file gives None."""
    return _load(Path(path), _scalar, ())


def read_yaml_text(path: str | os.PathLike[str], counted: Collection[str]) -> object:
    """Return the same with scalars as typed, for a caller that reads numbers itself.

    The caller checks the length of the lists under the keys `counted`, so there `[12,30]` is safe.
    """
    return _load(Path(path), lambda text: None if text in _NULLS else text, counted)


def _scalar(text: str) -> object:
    if text in _NULLS:
        return None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text


def _load(path: Path, scalar: Callable[[str], object], counted: Collection[str]) -> object:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_YAML_BYTES + 1)
        if len(raw) > MAX_YAML_BYTES:
            raise SettingsError(f"{path} is larger than {MAX_YAML_BYTES:,} bytes, the YAML limit.")
        text, guess = decode(raw, path, _MEND)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from error
    except DataError as error:
        raise SettingsError(str(error)) from None
    # Text pasted from a web page, a word processor or a README.
    text = re.sub("[\u00a0\u202f\u2009]", " ", text.replace("\u200b", ""))
    text = re.sub(r"(?m)^```\w*$", "", text)
    builder = _Builder(path, yaml.parse(text, _LOADER), scalar, counted)
    try:
        document = builder.document()
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    if guess:
        warn_of_guess(path, guess, builder.texts, _MEND)
    return document


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> SettingsError:
    lines = text.split("\n")
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return SettingsError(f"{path}, line {line}: remove the control character on this line.")
    line = min(error.problem_mark.line, len(lines) - 1)
    if re.match(r" *\t", lines[line]):
        return SettingsError(f"{path}, line {line + 1}: indent with spaces; YAML allows no tabs.")
    begun = (
        f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    )
    return SettingsError(
        f"{path}, line {line + 1}: not valid YAML ({error.problem}{begun}). Check the indentation, "
        f"the brackets and quotes, and that a space follows each colon."
    )


class _Builder:
    """Build values from the parser's events, so that limits apply before anything grows."""

    def __init__(
        self,
        path: Path,
        events: Iterator[Any],
        scalar: Callable[[str], object],
        counted: Collection[str],
    ) -> None:
        self.path, self.events, self.scalar, self.counted = path, events, scalar, counted
        self.anchors: dict[str, tuple[object, int, int]] = {}
        self.texts: list[str] = []
        self.size = self.deepest = 0

    def refuse(self, event: Any, reason: str) -> NoReturn:
        raise SettingsError(f"{self.path}, line {event.start_mark.line + 1}: {reason}")

    def document(self) -> object:
        document = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.value(event, 0)
                if value is not None and document is not None:
                    self.refuse(event, "a second document starts here. Remove the `---` above it.")
                document = document if value is None else value
        return document

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.size, self.deepest = self.size + size, max(self.deepest, depth)
        if depth > MAX_DEPTH:
            self.refuse(event, f"values are nested more than {MAX_DEPTH} deep.")
        if self.size > MAX_VALUES:
            self.refuse(event, f"the file holds more than {MAX_VALUES:,} values, aliases included.")

    def value(self, event: Any, depth: int, key: object = None) -> object:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                self.refuse(event, f"*{event.anchor} names no earlier value. If text, quote it.")
            value, size, height = self.anchors[str(event.anchor)]
            self.grow(event, size, depth + height)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            self.refuse(event, f"tags such as {event.tag!r} are not allowed. If text, quote it.")
        before, deepest, self.deepest = self.size, self.deepest, 0
        self.grow(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            self.texts.append(event.value)
            value = event.value if event.style or event.tag else self.scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(depth + 1, str(key).strip().casefold() in self.counted)
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest)
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def sequence(self, depth: int, counted: bool) -> list[object]:
        items = [(event, self.value(event, depth)) for event in self.children()]
        pairs = list(pairwise(event for event, _ in items))
        spaced = not all(_touch(*pair) for pair in pairs)
        for left, right in pairs:
            # [1,2,3] is a plain list. [2,5] and [2,5, 3,1] and [1,000,000] may not be.
            if _split_number(left, right) and (
                spaced or re.match(r"0\d", right.value) or (len(pairs) == 1 and not counted)
            ):
                self.refuse_comma(left, right)
        return [value for _, value in items]

    def mapping(self, depth: int) -> dict[object, object]:
        merged: dict[object, object] = {}
        own: dict[object, object] = {}
        lines: dict[object, int] = {}
        previous = None
        for event in self.children():
            key = self.value(event, depth)
            if isinstance(key, list | dict):
                self.refuse(event, "a key must be a word or a number. If text, quote it.")
            following = next(self.events)
            value = self.value(following, depth, key)
            if value is None and _split_number(previous, event):
                self.refuse_comma(previous, event)
            previous = following
            if (label := tidy_label(key)) in lines:
                self.refuse(event, f"{key!r} was already given on line {lines[label]}. Keep one.")
            lines[label] = event.start_mark.line + 1
            if key == "<<" and not getattr(event, "style", None):
                for part in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(part, dict):
                        self.refuse(event, "`<<` merges mappings only.")
                    merged |= part
            else:
                own[key] = value
        return merged | own

    def refuse_comma(self, left: Any, right: Any) -> NoReturn:
        self.refuse(
            left,
            f"`{left.value},{right.value}` is ambiguous, since a comma inside brackets separates "
            f"items. For two items put a space after the comma; for one number use a decimal point "
            f"and no thousands separator.",
        )


def _touch(left: Any, right: Any) -> bool:
    """Say whether only a comma lies between two values."""
    return bool(right.start_mark.index - left.end_mark.index == 1)


def _split_number(left: Any, right: Any) -> bool:
    plain = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right))
    return (
        plain and _touch(left, right) and bool(_ONE_NUMBER.fullmatch(f"{left.value},{right.value}"))
    )
