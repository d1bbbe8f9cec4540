"""What a user may say about a file whose layout cannot be told from its content."""

from dataclasses import dataclass

from nlpricing.common.naming import bad_argument

_MARKS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    "point": ".",
    "dot": ".",
}


@dataclass(frozen=True)
class ReadOptions:
    """Settle what is otherwise detected. Sheets and rows count from 1."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        for name in ("delimiter", "decimal"):
            given = getattr(self, name)
            if given is not None:
                object.__setattr__(self, name, _MARKS.get(str(given).lower(), str(given)))
        if self.decimal not in (None, ".", ","):
            raise bad_argument("decimal", f"is point or comma, not {self.decimal!r}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise bad_argument(
                "delimiter",
                f"is one character, or comma, semicolon, tab, pipe or space, not {mark!r}.",
            )
        row = self.header_row
        if row is not None and (type(row) is not int or row < 1):
            raise bad_argument("header_row", f"is a row number from 1, not {row!r}.")
        try:
            "".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise bad_argument(
                "encoding", f"is a name such as utf-8 or cp1252, not {self.encoding!r}."
            ) from None
