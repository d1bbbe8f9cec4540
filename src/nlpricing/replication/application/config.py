"""Turn the config's `application` section, already checked against its schema, into a study."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from nlpricing.common.errors import SettingsError
from nlpricing.io.options import ReadOptions
from nlpricing.io.source import Export, SampleRules, Source
from nlpricing.policy.rescale import target_of
from nlpricing.report.study import EXPORT_COLUMNS, PriceFit, RateStudy
from nlpricing.samples.labels import listing, match_label
from nlpricing.samples.split import Columns

_READING = tuple(field.name for field in fields(ReadOptions))
_EXPORT = tuple(field.name for field in fields(Export) if field.name not in EXPORT_COLUMNS)
_PLAIN = (
    "baseline",
    "method",
    "role",
    "perceived_price",
    "tau",
    "deflator",
    "at",
    "draws",
    "level",
)
_PREDICTING = ("elasticity", "leaving", "shifters_at")

SOURCE_KEYS = ("columns", "regimes", "labels", "sample_rules", *_READING, *_EXPORT)
"""The keys that decide which rows are used."""
STUDY_KEYS = (*SOURCE_KEYS, "prices", "tariff", *_PLAIN)
"""The keys that decide the estimates."""
REPORT_KEYS = (*STUDY_KEYS, *_PREDICTING, "revenue_change", "revenue")
"""Those, and the keys that only the report reads."""


def source_of(section: Mapping[str, Any], path: Path | str) -> Source:
    columns = _given(section["columns"], section["columns"])
    export = {key: columns.pop(key) for key in EXPORT_COLUMNS if key in columns}
    # The default config's regime lies under every other config.
    columns["regime"] = None if "date" in export else columns.get("regime")
    return Source(
        path=Path(path),
        columns=Columns(**columns),
        reading=ReadOptions(**_given(section, _READING)),
        regimes=section.get("regimes"),
        labels=section.get("labels") or {},
        rules=SampleRules(**(section.get("sample_rules") or {})),
        export=Export(**export, **_given(section, _EXPORT)),
    )


def study_of(section: Mapping[str, Any], path: Path | str, seed: int) -> RateStudy:
    prices, tariffs = section.get("prices") or {}, section.get("tariff") or []
    if not isinstance(prices, str) and prices.get("spline") is not None:
        # The default config's polynomial lies under every other config.
        prices = _given(prices, ("spline", "method"))
    return RateStudy(
        source=source_of(section, path),
        prices=Path(prices) if isinstance(prices, str) else PriceFit(**prices),
        tariffs=[Path(name) for name in ([tariffs] if isinstance(tariffs, str) else tariffs)],
        seed=seed,
        target=target_of(section.get("revenue_change"), section.get("revenue")),
        **_given(section, (*_PLAIN, *_PREDICTING)),
    )


def groups_to_show(show: Sequence[Hashable] | None, groups: Sequence[Hashable]) -> list[Hashable]:
    """Return the groups that `show` names, in its order, or else all."""
    if not show:
        return list(groups)
    if list(groups) == [None]:
        raise SettingsError("application.show picks among groups, so it needs `columns.group`.")
    places = [match_label(name, groups) for name in show]
    if unknown := [name for name, place in zip(show, places, strict=True) if place is None]:
        raise SettingsError(
            f"application.show names {listing(unknown)}, which the table lacks or the sample "
            f"rules dropped. Choose from {listing(groups, 30)}."
        )
    return [groups[place] for place in dict.fromkeys(places) if place is not None]


def _given(section: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: section[key] for key in keys if section.get(key) is not None}
