"""Dictionaries of tariffs, by regime and perhaps by a label."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from nlpricing.model.schedule import Schedule
from nlpricing.samples.labels import label_key, match_labels
from nlpricing.tariffs.by_row import By


def each_tariff(tariffs: Schedule | Mapping[Any, Any]) -> list[Schedule]:
    if not isinstance(tariffs, Mapping):
        return [tariffs] if isinstance(tariffs, Schedule) else []
    return [tariff for each in tariffs.values() for tariff in each_tariff(each)]


def mapped(tariffs: Any, change: Callable[[Schedule], Schedule]) -> Any:
    """Change a tariff, or each one in a dictionary."""
    if isinstance(tariffs, Schedule):
        return change(tariffs)
    return {label: mapped(each, change) for label, each in tariffs.items()}


def regimes_come_first(tariffs: Mapping[Any, Any], regimes: Sequence[Hashable]) -> bool:
    """Say whether the outer labels of two levels are the regimes, and not the inner ones."""
    inner = {label for own in tariffs.values() if isinstance(own, Mapping) for label in own}
    outer, within = (len({*match_labels(x, regimes)} - {None}) for x in (tariffs, inner))
    return outer > within or not all(isinstance(own, Mapping) for own in tariffs.values())


def by_regime(tariffs: Mapping[Any, Any], regimes: Sequence[Hashable]) -> dict[Any, Schedule]:
    """Return one tariff for each regime. Of two levels, the one that is not the regime picks."""
    if not regimes_come_first(tariffs, regimes):
        turned: dict[Hashable, dict[Hashable, Schedule]] = {}
        spellings: dict[str, Hashable] = {}
        for label, own in tariffs.items():
            for regime, schedule in own.items():
                turned.setdefault(spellings.setdefault(label_key(regime), regime), {})[label] = (
                    schedule
                )
        tariffs = turned
    return {j: By(None, own) if isinstance(own, Mapping) else own for j, own in tariffs.items()}
