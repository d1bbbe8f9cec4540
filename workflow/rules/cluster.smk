from nlpricing.replication.pipeline.costs import LIGHT_ROWS, largest_cell
from nlpricing.replication.pipeline.workload import announce_work

if workflow.is_main_process:
    announce_work(workflow, STUDIES, ARCHIVED_STUDIES)


# These take less time than a job spends in a queue.
localrules:
    collect,
    application_stand_in,
    application_figures,
    archive,
    referee,
    spot_check,


# Summaries hold one cell of replications at a time, which is light until the cells are very large.
if largest_cell(STUDIES.values()) <= LIGHT_ROWS:

    localrules:
        paper_tables,
        paper_figure_data,
        claims_tables,
        claims_figure_data,
        extensions_tables,
        extensions_figure_data,
        markets_tables,
        markets_figure_data,
        study_table,
