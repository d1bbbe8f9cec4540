"""Keep the rows that meet conditions such as read=A. Labels are compared; nothing is evaluated."""

import re
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nlpricing.common.errors import DataError, ModelWarning
from nlpricing.common.naming import argument, bad_argument
from nlpricing.io.numbers import Mask
from nlpricing.samples.labels import label_key, label_order, listing, match_label

_CONDITION = re.compile(r"([^=]*?[^=!<>\s])\s*(!=|==?)(.*)", re.DOTALL)
_DECIMAL = re.compile(r"-?\d+\.\d+")


@dataclass(frozen=True)
class Condition:
    """A column holds one of some values, or if not `equal`, none of them."""

    column: str
    equal: bool
    values: tuple[str, ...]

    @property
    def reason(self) -> str:
        """Why a row that fails is left out."""
        values = " or ".join(value or "empty" for value in self.values)
        return f"{self.column} is {'not ' * self.equal}{values}"

    def fails(self, column: pd.Series) -> Mask:
        """Mark the rows to leave out of a column of categories."""
        found = column.cat.categories.tolist()
        keys = np.array([*map(_key, found), ""], dtype=object)
        named = np.zeros(len(keys), bool)
        for value in self.values:
            same = keys == _key(value)
            if not same.any() and (place := match_label(value, found)) is not None:
                same[place] = True
            if not same.any():
                message = (
                    f"{argument('where')}: column {self.column!r} never holds {value!r}. It holds "
                    f"{listing(sorted(found, key=label_order), 12)}."
                )
                if self.equal:
                    raise DataError(message)
                warnings.warn(message, ModelWarning, stacklevel=2)
            named |= same
        return (named != self.equal)[column.cat.codes.to_numpy()]


def _key(label: Hashable) -> str:
    key = label_key(label)
    return key.rstrip("0") if _DECIMAL.fullmatch(key) else key


def conditions(texts: Iterable[str]) -> list[Condition]:
    """Read the conditions. Several values for one column mean any of them."""
    names: dict[str, str] = {}
    values: dict[tuple[str, bool], list[str]] = {}
    for text in texts:
        if not isinstance(text, str) or not (parts := _CONDITION.fullmatch(text.strip())):
            raise bad_argument("where", f"takes COL=VALUE or COL!=VALUE, not {text!r}.")
        name = names.setdefault(label_key(parts[1]), parts[1])
        values.setdefault((name, parts[2] != "!="), []).append(parts[3].strip())
    return [Condition(name, equal, tuple(each)) for (name, equal), each in values.items()]
