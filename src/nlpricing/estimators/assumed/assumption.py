"""An elasticity that is given and not estimated: one number, or a 90% range."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument, bad_argument
from nlpricing.common.settings import is_number
from nlpricing.samples.labels import find_labels, listing
from nlpricing.samples.sample import Panel

RANGE_SCORE = float(ndtri(0.95))
_LARGEST = 10
"""Beyond this, a number is far more likely to be a percentage than an elasticity."""


@dataclass(frozen=True)
class Assumption:
    """The ends are the 5% and 95% points of a normal law, which is cut off at zero."""

    low: float
    high: float

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def is_range(self) -> bool:
        return self.low < self.high

    def at(self, scores: Array) -> Array:
        """Return the elasticity at some normal scores. It rises with them in absolute size."""
        size = abs(self.centre) + (self.high - self.low) / 2 * scores / RANGE_SCORE
        return np.asarray(np.sign(self.centre) * size.clip(0))

    def __str__(self) -> str:
        return f"{self.low:z.3g} to {self.high:z.3g}" if self.is_range else f"{self.low:z.3g}"


def in_words(assumed: Mapping[int, Assumption], panel: Panel, groups: Sequence[int]) -> str:
    """Say what was assumed of some groups; nothing if all were estimated."""
    alike: dict[Assumption, list[Hashable]] = {}
    for group in (group for group in groups if group in assumed):
        alike.setdefault(assumed[group], []).append(panel.groups[group])
    if not alike:
        return ""
    if len(alike) == 1 and set(groups) <= assumed.keys():
        return f"The elasticity was assumed, not estimated: {next(iter(alike))}."
    each = [f"{assumption} for {listing(own)}" for assumption, own in alike.items()]
    shown = "; ".join(each[:8] + ["and others"] * (len(each) > 8))
    return f"The elasticity was assumed, not estimated: {shown}."


def even_scores(count: int, seed: int) -> Array:
    """Return normal scores in a random order, whose 5% and 95% points are exact.

    All groups share them: those who take an elasticity from the same studies err alike.
    """
    ranks = (np.random.default_rng([int(seed), *b"assumed"]).permutation(count) + 1) / (count + 1)
    return np.asarray(ndtri(ranks))


def assumptions_of(elasticity: object, panel: Panel, role: str) -> dict[int, Assumption]:
    """Return the assumption for each group that has one, by its position."""
    if elasticity is None:
        return {}
    if panel.samples[0][0].covariate is not None:
        raise SettingsError(
            f"An assumed {argument('elasticity')} applies to all of the baseline's rows, and "
            f"{argument('covariate')} picks some. Leave one out."
        )
    if not isinstance(elasticity, Mapping):
        return dict.fromkeys(range(len(panel.groups)), checked(elasticity, role))
    if panel.group_column is None:
        raise bad_argument(
            "elasticity", f"is given by group. Name the groups' column with {argument('group')}."
        )
    if None in elasticity:  # The command line's value for the groups that it does not name.
        named = {label: value for label, value in elasticity.items() if label is not None}
        rest = set(range(len(panel.groups))) - set(find_labels(named, panel.groups, "group"))
        elasticity = named | {panel.groups[place]: elasticity[None] for place in rest}
    places = find_labels(elasticity, panel.groups, "group")
    if len(set(places)) < len(places):
        raise bad_argument("elasticity", "names a group twice. Keep one.")
    given = [checked(value, role, label) for label, value in elasticity.items()]
    others = [label for place, label in enumerate(panel.groups) if place not in places]
    if others and len(panel.regimes) < 2:
        raise bad_argument(
            "elasticity",
            f"has no value for group {listing(others)}, and one regime cannot show it. Add one.",
        )
    return dict(sorted(zip(places, given, strict=True)))


def checked(value: object, role: str, group: object = None) -> Assumption:
    """Read a number or a pair, and refuse what cannot be an elasticity on this side."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set)
    given = [*np.atleast_1d(np.asarray(value, object))] if several else [value]
    ends = [float(end) for end in given if is_number(end)]
    where = "" if group is None else f"of group {listing([group])} "
    if len(ends) != len(given) or len(ends) not in (1, 2):
        problem = f"must be a number such as -0.3, or a range of two numbers, not {value!r}."
    elif role == "buyer" and max(ends) > 0:
        problem = (
            f"cannot be positive, as {max(ends):g} is: buyers take less when prices rise. Studies "
            f"often leave out the sign, so you may mean {-max(ends):g}."
        )
    elif role == "seller" and min(ends) < 0:
        problem = f"cannot be negative, as {min(ends):g} is: sellers do more when pay rises."
    elif ends[0] > ends[-1]:
        problem = (
            f"is a range in the wrong order. Give its lower end first: {ends[1]:g}, then "
            f"{ends[0]:g}."
        )
    elif abs(largest := max(ends, key=abs)) > _LARGEST:
        problem = (
            f"is {largest:g}, the percent by which quantity moves when rates rise by 1%. The limit "
            f"is {_LARGEST} in size. If it is itself a percentage, give {largest / 100:g}."
        )
    else:
        return Assumption(ends[0], ends[-1])
    raise bad_argument("elasticity", where + problem)
