"""How a declared table is rounded and labelled."""

import pytest

from nlpricing.report.tables.grid import sheet_grid
from nlpricing.report.tables.layout import lay_out
from nlpricing.report.tables.page import cell_text
from nlpricing.report.tables.records import Amount, ColumnHead, ReportTable, TableRow

SUMMARY = {
    "settings": {"currency": "$"},
    "columns": {"quantity": "m3"},
    "counterfactual": {"baseline": {"quantity": 15, "revenue": 40}},
}


def laid_out(columns, *rows):
    table = ReportTable("key", "Title", columns, [TableRow(row) for row in rows])
    return lay_out(table, SUMMARY)


@pytest.mark.parametrize(
    ("kind", "values", "texts"),
    [
        ("quantity", [-5.841, 0.9341, -1.3e-5, None], ["−5.84", "+0.93", "0.00", "n/a"]),
        ("quantity", [-6.92e-14, 1e-15], ["0", "0"]),
        ("quantity", [2e-5], ["+0.0000200"]),
        ("money", [123.456, 7], ["+123.46", "+7.00"]),
        ("money", [1234567.8, 12.3], ["+1,234,568", "+12"]),
        ("share", [0.1234, -1e-16], ["+12.3%", "0.0%"]),
        ("plain", [2e-7, 1e-22], ["+2.00e−07", "0"]),
    ],
)
def test_a_column_is_rounded_by_its_largest_number(kind, values, texts):
    table = laid_out([ColumnHead("", kind, signed=True)], *([value] for value in values))
    assert [cell_text(cells[0]) for _, cells in table.rows] == texts


def test_noise_has_no_interval_and_no_sign_in_the_workbook():
    table = laid_out([ColumnHead("Change", "money", signed=True)], [Amount(-7e-14, -9e-14, 1e-14)])
    headings, [(_, [cell])] = sheet_grid([table])
    assert (headings, cell.value, cell.number_format) == (["Change ($)"], -7e-14, "#,##0;#,##0")


def test_cells_with_a_kind_of_their_own_are_rounded_by_row_and_name_their_unit():
    measures = {"Bill": ("money", 41.5, 3), "Total": ("money", 2e6, 5), "More": ("share", 0.5, 1)}
    rows = [[name, *(Amount(x, kind=k) for x in xs)] for name, (k, *xs) in measures.items()]
    table = laid_out([ColumnHead(""), ColumnHead("A", "plain"), ColumnHead("B", "plain")], *rows)
    assert [[label.text, *map(cell_text, rest)] for _, (label, *rest) in table.rows] == [
        ["Bill ($)", "41.50", "3.00"],
        ["Total ($)", "2,000,000", "5"],
        ["More", "50.0%", "100.0%"],
    ]
