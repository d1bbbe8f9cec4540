"""From replications to every simulation table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.exhibits.table_exhibit import write_summary


def build_tables(
    config: Mapping[str, Any], replications: Sequence[str], published: str, outputs: Sequence[str]
) -> None:
    """Write the tables that `outputs` name, as CSV and LaTeX, from one file per study."""
    results = Results(config, replications, published)
    for path in (Path(path) for path in outputs if str(path).endswith(".csv")):
        table = TABLES[path.stem]
        (table.write or write_summary)(table, results, path)
