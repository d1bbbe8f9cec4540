"""Private: from a file of buyers to a report. The command line and the workflow both call it."""
