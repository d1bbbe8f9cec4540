"""What exhibits are made from: the config, and one file of replications for each study."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from nlpricing.replication.simulation.market_summaries import summarise_markets
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.summaries import summarise


class Results:
    """A file is read when an exhibit first asks for it."""

    def __init__(
        self, config: Mapping[str, Any], files: Sequence[str], published: str = ""
    ) -> None:
        self.config, self.studies = config, studies_of(config)
        self.files = {Path(path).stem: Path(path) for path in files}
        self._published = published
        self._summaries: dict[str, pd.DataFrame] = {}

    @cached_property
    def published(self) -> pd.DataFrame:
        """The numbers that the paper prints."""
        return pd.read_csv(self._published, dtype={"group": str})

    def summary(self, name: str) -> pd.DataFrame:
        """Return a study's Monte Carlo figures, one to a row."""
        if name not in self._summaries:
            study = self.studies[name]
            summariser = summarise_markets if study.on_random_markets else summarise
            self._summaries[name] = summariser(study, self.files[name])
        return self._summaries[name]
