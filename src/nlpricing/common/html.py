"""One frame and one style for every HTML report. A page needs no other file."""

from base64 import b64encode
from collections.abc import Callable, Mapping
from typing import Any

from jinja2 import ChoiceLoader, DictLoader, Environment, PackageLoader, StrictUndefined

# Held here and not in a file of its own, so that the workflow's hash of the code covers it.
_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{% block title required %}{% endblock %}</title>
<style>
body { margin: 0 auto; max-width: 64rem; padding: 1.5rem 1rem 4rem; color: #161616;
  background: #fff; font: 16px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1, h2, h3 { font-family: Georgia, serif; line-height: 1.25; }
h1 { margin: 0 0 .4rem; font-size: 1.8rem; }
h2 { margin: 2.6rem 0 .6rem; padding-top: .8rem; border-top: 1px solid #ccc; }
h3 { margin: 2rem 0 .4rem; }
p, li, dd, figcaption { max-width: 48rem; }
a { color: #1f5f9e; }
nav { margin: 1rem 0; }
nav a { margin-right: 1rem; white-space: nowrap; }
figure { margin: 1rem 0; }
img { width: 100%; height: auto; }
small, figcaption, .aside { color: #595959; }
figcaption { font-size: .88rem; }
.scroll { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; border-block: 1.5px solid #161616; font-size: .9rem; }
th, td { padding: .3rem .7rem; text-align: left; vertical-align: top; }
table > :first-child > tr:first-child > th { border-bottom: 1px solid #161616;
  vertical-align: bottom; }
.n { text-align: right; font-variant-numeric: tabular-nums; }
@media (max-width: 40rem) { th, td { padding: .3rem .25rem; } table { font-size: .76rem; }
  h1 { font-size: 1.5rem; } }
@media print { nav { display: none; } img, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; } }
{% block style %}{% endblock %}
</style>
</head>
<body>
{% block body required %}{% endblock %}
</body>
</html>
"""


def render_page(
    package: str, name: str, filters: Mapping[str, Callable[..., str]], values: Mapping[str, Any]
) -> str:
    """Fill a package's template, which extends "page". Every value is escaped as text."""
    environment = Environment(
        loader=ChoiceLoader([DictLoader({"page": _PAGE}), PackageLoader(package)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda path: b64encode(path.read_bytes()).decode()
    environment.filters.update(filters)
    return environment.get_template(name).render(values)
