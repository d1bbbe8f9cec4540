"""Private: tables, figures and reports."""
