"""Write the tables that set our numbers beside the published ones."""

from pathlib import Path

import pandas as pd

from nlpricing.replication.exhibits import forensics
from nlpricing.replication.exhibits.comparison import assessment_counts, compare, legend
from nlpricing.replication.exhibits.published_summary import read_observed
from nlpricing.replication.exhibits.results import Results
from nlpricing.replication.exhibits.run_size import too_small
from nlpricing.replication.exhibits.table_exhibit import TableExhibit, write_rows
from nlpricing.replication.exhibits.tables import write_csv, write_table


def write_comparison(table: TableExhibit, results: Results, path: Path) -> None:
    settings, (constants,) = results.config["comparison"], table.other_studies
    summary = pd.concat([results.summary(table.study), _bounded(results, table.study)])
    finding = forensics.tikhonov_finding(_constants(results, constants))
    observed = read_observed(results.files.get(f"{results.config['application']['name']}_summary"))
    rows = compare(results.published, summary, settings, finding, observed)
    counts = assessment_counts(rows)
    note = too_small(results.studies[table.study].replications) or legend(settings)
    write_table(counts, path, path.with_suffix(".tex"), caption=table.caption, note=note)
    write_csv(rows, path)


def write_bound(table: TableExhibit, results: Results, path: Path) -> None:
    bounded = _bounded(results, table.study)
    rows = forensics.bound_table(bounded, results.published, results.config["comparison"])
    write_rows(table, results, path, rows, forensics.beside_published(rows))


def write_constants(table: TableExhibit, results: Results, path: Path) -> None:
    rows = _constants(results, table.study)
    write_rows(table, results, path, rows, forensics.beside_published(rows))


def _bounded(results: Results, name: str) -> pd.DataFrame:
    study, estimator = results.studies[name], results.config["comparison"]["first_step"]
    return forensics.bounded_first_step(study, results.files[name], estimator, results.published)


def _constants(results: Results, name: str) -> pd.DataFrame:
    study, summary = results.studies[name], results.summary(name)
    return forensics.constant_table(summary, study, results.published, results.config)
