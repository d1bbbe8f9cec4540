"""Each table of the report, declared once, from which the page and the workbook are made."""
