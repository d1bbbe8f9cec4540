"""Turn the config's `application` section, already checked against its schema, into a study."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from nlpricing.io.options import ReadOptions
from nlpricing.io.source import SampleRules, Source
from nlpricing.report.study import PriceFit, Study
from nlpricing.samples.split import Columns

_READING = tuple(field.name for field in fields(ReadOptions))
_PLAIN = ("baseline", "method", "tau", "at", "draws", "level")

SOURCE_KEYS = ("columns", "regimes", "labels", "sample_rules", *_READING)
"""The keys that decide which rows are used."""
STUDY_KEYS = (*SOURCE_KEYS, "prices", "tariff", *_PLAIN)
"""The keys that decide the estimates."""


def source_of(section: Mapping[str, Any], path: Path | str) -> Source:
    return Source(
        path=Path(path),
        columns=Columns(**section["columns"]),
        reading=ReadOptions(**{key: section.get(key) for key in _READING}),
        regimes=section.get("regimes"),
        labels=section.get("labels") or {},
        rules=SampleRules(**(section.get("sample_rules") or {})),
    )


def study_of(section: Mapping[str, Any], path: Path | str, seed: int) -> Study:
    prices, tariff = section.get("prices") or {}, section.get("tariff")
    if not isinstance(prices, str) and prices.get("spline") is not None:
        # The default config's polynomial lies under every other config.
        prices = {key: prices[key] for key in ("spline", "method") if key in prices}
    return Study(
        source=source_of(section, path),
        prices=Path(prices) if isinstance(prices, str) else PriceFit(**prices),
        tariff=None if tariff is None else Path(tariff),
        seed=seed,
        **{key: section[key] for key in _PLAIN if section.get(key) is not None},
    )
