"""From a study's findings to HTML, figures, JSON and text."""
