"""Read YAML safely, with the scalars of YAML 1.2: `no`, `010` and `1:30` are text."""

import os
import re
import warnings
from collections.abc import Callable, Collection
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml
from yaml.composer import Composer
from yaml.constructor import SafeConstructor
from yaml.resolver import BaseResolver

from nlpricing.common.errors import DataError, ModelWarning, SettingsError
from nlpricing.common.limits import MAX_YAML_BYTES
from nlpricing.io.decoding import decode, warn_of_guess
from nlpricing.samples.labels import tidy_label

MAX_DEPTH = 20
MAX_VALUES = 200_000

_MERGE = "tag:yaml.org,2002:merge"
_MEND = "Save it as UTF-8."
_NULLS = ("", "~", "null", "Null", "NULL")
_INTEGER = re.compile(r"[-+]?(?:0|[1-9]\d{0,99}|[1-9]\d{0,2}(?:_\d{3}){1,30})", re.ASCII)
_FLOAT = re.compile(r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+)", re.ASCII | re.I)
_ONE_NUMBER = re.compile(r"[^\d.]*(?:\d+,\d+|\d{1,3}(?:[. ']\d{3})+,\d+|\d{1,3},\d{3}\.\d+)[^\d.]*")
_OWRS = re.compile(r"""(?:^|[{,]) *["']?rate_structure["']? *:""", re.MULTILINE)


def read_yaml(path: str | os.PathLike[str]) -> object:
    """Return the file's mappings, lists and scalars; an empty file gives None."""
    return _load(Path(path), _scalar, None)


def read_yaml_text(path: str | os.PathLike[str], counted: Collection[str]) -> object:
    """Return the same with scalars as typed, for a caller that reads numbers itself.

    The caller checks the length of the lists under the keys `counted`, so there `[12,30]` is safe.
    An OWRS file is someone else's, and is taken as other readers take it: a key may be repeated.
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


def _load(path: Path, scalar: Callable[[str], object], counted: Collection[str] | None) -> object:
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
    try:
        loader = _Loader(path, text, scalar, counted or ())
        loader.lenient = counted is not None and bool(_OWRS.search(text))
        document = loader.document()
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    if guess:
        warn_of_guess(path, guess, loader.texts, _MEND)
    if loader.overruled:
        message = (
            f"{path} gives different values to one key: {'; '.join(loader.overruled[:5])}. The "
            f"later value is used. Check it, and remove the other."
        )
        warnings.warn(message, ModelWarning, stacklevel=2)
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


class _Loader(Composer, SafeConstructor, BaseResolver):
    """PyYAML's composer, with our scalars, and with limits that apply before anything grows."""

    def __init__(
        self, path: Path, text: str, scalar: Callable[[str], object], counted: Collection[str]
    ) -> None:
        parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(text)
        self.check_event, self.peek_event = parser.check_event, parser.peek_event
        self.get_event = parser.get_event
        for base in (Composer, SafeConstructor, BaseResolver):
            base.__init__(self)
        self.path, self.scalar, self.counted = path, scalar, counted
        self.lenient = False
        self.overruled: list[str] = []
        self.texts: list[str] = []
        self.size = 0
        self.open: list[list[Any]] = [[]]
        """For each node being composed, the first event of each of its children so far."""
        self.extents: dict[Any, tuple[int, int]] = {}
        """The number of values in each finished node, aliases included, and its depth."""

    def refuse(self, place: Any, reason: str) -> NoReturn:
        raise SettingsError(f"{self.path}, line {place.start_mark.line + 1}: {reason}")

    def document(self) -> object:
        document = None
        while self.check_node():
            if (value := self.construct_document(node := self.get_node())) is not None:
                if document is not None:
                    self.refuse(node, "a second document starts here. Remove the `---` above it.")
                document = value
        return document

    def compose_node(self, parent: Any, key: Any) -> Any:
        self.open[-1].append(event := self.peek_event())
        if isinstance(event, yaml.AliasEvent):
            if (named := self.anchors.get(event.anchor)) not in self.extents:
                self.refuse(event, f"*{event.anchor} names no earlier value. If text, quote it.")
            self.grow(event, *self.extents[named])
            return super().compose_node(parent, key)
        if event.tag not in (None, self.DEFAULT_SCALAR_TAG):
            self.refuse(event, f"tags such as {event.tag!r} are not allowed. If text, quote it.")
        self.grow(event, 1, 0)
        if isinstance(event, yaml.CollectionStartEvent):
            event.tag = None
        self.anchors.pop(event.anchor, None)  # YAML lets a name be used again, and PyYAML does not.
        self.open.append([])
        node, events = super().compose_node(parent, key), self.open.pop()
        children = []
        if isinstance(node, yaml.SequenceNode):
            children = node.value
            self.check_items(
                events, str(getattr(key, "value", "")).strip().casefold() in self.counted
            )
        elif isinstance(node, yaml.MappingNode):
            children = list(chain(*node.value))
            self.check_keys(node, events)
        else:
            self.texts.append(event.value)
        extents = [self.extents[child] for child in children]
        self.extents[node] = (
            1 + sum(e[0] for e in extents),
            max((e[1] + 1 for e in extents), default=0),
        )
        return node

    def construct_plain(self, node: Any) -> object:
        return self.scalar(node.value)

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        if len(self.open) - 1 + depth > MAX_DEPTH:
            self.refuse(event, f"values are nested more than {MAX_DEPTH} deep.")
        if self.size > MAX_VALUES:
            self.refuse(event, f"the file holds more than {MAX_VALUES:,} values, aliases included.")

    def check_items(self, events: list[Any], counted: bool) -> None:
        pairs = [] if self.lenient else list(pairwise(events))
        spaced = not all(_touch(*pair) for pair in pairs)
        for left, right in pairs:
            # [1,2,3] is a plain list. [2,5] and [2,5, 3,1] and [1,000,000] may not be.
            if _split_number(left, right) and (
                spaced or re.match(r"0\d", right.value) or (len(pairs) == 1 and not counted)
            ):
                self.refuse_comma(left, right)

    def check_keys(self, node: yaml.MappingNode, events: list[Any]) -> None:
        earlier: dict[object, tuple[int, Any]] = {}
        for (name, value), event, previous in zip(
            node.value, events[::2], [None, *events[1::2]], strict=False
        ):
            if not isinstance(name, yaml.ScalarNode):
                self.refuse(event, "a key must be a word or a number. If text, quote it.")
            if _split_number(previous, event) and self.construct_object(value) is None:
                self.refuse_comma(previous, event)
            line = event.start_mark.line + 1
            if (label := tidy_label(key := self.construct_object(name))) in earlier:
                before, given = earlier[label]
                if not self.lenient:
                    self.refuse(event, f"{key!r} was already given on line {before}. Keep one.")
                if self.construct_object(given, True) != self.construct_object(value, True):
                    self.overruled.append(f"{key!r} on lines {before} and {line}")
            earlier[label] = line, value
            parts = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if name.tag == _MERGE and not all(isinstance(part, yaml.MappingNode) for part in parts):
                self.refuse(event, "`<<` merges mappings only.")

    def refuse_comma(self, left: Any, right: Any) -> NoReturn:
        self.refuse(
            left,
            f"`{left.value},{right.value}` is ambiguous, since a comma inside brackets separates "
            f"items. For two items put a space after the comma; for one number use a decimal point "
            f"and no thousands separator.",
        )


for _tag, _pattern in ((_MERGE, "<<$"), ("!plain", "")):
    _Loader.add_implicit_resolver(_tag, re.compile(_pattern), None)
    _Loader.add_constructor(_tag, _Loader.construct_plain)  # type: ignore[type-var]


def _touch(left: Any, right: Any) -> bool:
    """Say whether only a comma lies between two values."""
    return bool(right.start_mark.index - left.end_mark.index == 1)


def _split_number(left: Any, right: Any) -> bool:
    plain = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right))
    return (
        plain and _touch(left, right) and bool(_ONE_NUMBER.fullmatch(f"{left.value},{right.value}"))
    )
