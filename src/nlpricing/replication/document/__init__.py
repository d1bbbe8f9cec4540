"""The exhibits as one document, which is set as a PDF and in the referee's report."""
