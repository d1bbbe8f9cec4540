"""The list of the report's tables. A new one needs a builder here, and a place in a template."""

from nlpricing.report.tables import checks, inputs, memo, policy, tariffs
from nlpricing.report.tables.layout import LaidOut, lay_out
from nlpricing.report.wording import SYNTHETIC_NOTICE, Summary

BUILDERS = (
    memo.options,
    memo.typical_bills,
    tariffs.proposed,
    memo.by_tier,
    memo.data_alone,
    checks.validation,
    policy.design,
    policy.changes,
    policy.plan_shares,
    policy.deciles,
    policy.bill_impacts,
    memo.shifter_effects,
    inputs.rows_used,
    inputs.rows_by_regime,
    tariffs.observed,
    tariffs.coefficients,
    checks.specification_test,
    inputs.settings,
    inputs.tuning,
)
"""In the order of the workbook's sheets. Each yields nothing where its table does not apply."""


def report_tables(summary: Summary) -> dict[str, list[LaidOut]]:
    """Return the parts of each table by its key. Most tables have one part."""
    tables: dict[str, list[LaidOut]] = {}
    for build in BUILDERS:
        for table in build(summary):
            tables.setdefault(table.key, []).append(lay_out(table, summary))
    return tables


def sheet_notices(summary: Summary) -> list[str]:
    """Return what stands on every sheet, since a sheet may be copied without the others."""
    said = [summary["settings"]["assumed"], *summary["settings"]["conditions"]]
    return [SYNTHETIC_NOTICE] * summary["synthetic"] + list(filter(None, said))
