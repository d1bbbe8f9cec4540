"""A fit's summary, as text and for a notebook: numerical health first, then estimates."""

from collections.abc import Sequence
from html import escape
from textwrap import fill

import numpy as np
import pandas as pd

from nlpricing.common.diagnostic import Diagnostic
from nlpricing.common.text import number, terminal_text
from nlpricing.display import tables
from nlpricing.estimators.analysis import Analysis
from nlpricing.estimators.pools import MOST_APART
from nlpricing.estimators.solution import Solution
from nlpricing.inference.bands import band
from nlpricing.inference.curves import GroupCurves
from nlpricing.samples.shifter_columns import shifters_in_words

_RANKS = np.array([0.1, 0.5, 0.9])
_TUNING = ["noise", "price_curvature", "vacant_share", "blur", "average_price_weight"]


class _Text(str):
    """Shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


def _heading(analysis: Analysis, redrawn: Solution | None) -> str:
    if not analysis.markets:
        return "nlpricing fit: an assumed elasticity"
    count = "no" if redrawn is None else f"{len(redrawn.tau):,}"
    draws = f"{count} {'draws' if analysis.can.noise else 'bootstrap draws'}"
    at = "" if analysis.at is None else f", at a covariate of {number(analysis.at)}"
    return f"nlpricing fit: {analysis.request.method} estimator, {draws}{at}"


def _preamble(analysis: Analysis) -> list[str]:
    """Say why this estimator ran, and how the shifters were read."""
    return [analysis.request.why, *shifters_in_words(analysis.request.panel.shifters)]


def _estimates(analysis: Analysis, redrawn: Solution | None) -> pd.DataFrame:
    """Describe the buyers at three ranks of the reference regime."""
    rows = []
    for index, market in analysis.markets.items():
        q = market.regimes[-1].sample.quantile(_RANKS)
        columns = {"rank": [f"{rank:.0%}" for rank in _RANKS], "quantity": [number(x) for x in q]}
        for title, curve, x in (
            ("type", "type_quantile", _RANKS),
            ("marginal utility", "marginal_utility", q),
            ("elasticity", "elasticity", q),
        ):
            values = getattr(GroupCurves(analysis, analysis.point, index), curve)(x)[0]
            columns[title] = [number(value) if np.isfinite(value) else "-" for value in values]
            if redrawn is not None:
                draws = getattr(GroupCurves(analysis, redrawn, index), curve)(x)
                bounds = zip(columns[title], *band(values, draws, 0.9, False), strict=True)
                columns[title] = [
                    f"{text} [{number(low)}, {number(high)}]" if np.isfinite(low) else text
                    for text, low, high in bounds
                ]
        label = analysis.request.panel.groups[index]
        rows.append(pd.DataFrame(({} if label is None else {"group": str(label)}) | columns))
    return pd.concat(rows)


def _sections(analysis: Analysis, redrawn: Solution | None) -> dict[str, pd.DataFrame]:
    panel = analysis.request.panel
    groups = [*analysis.markets, *analysis.request.assumed]
    used = [sum(len(panel.samples[g][j]) for g in groups) for j in range(len(panel.regimes))]
    regimes = {"regime": [str(label) for label in panel.regimes], "rows used": used}
    table = pd.DataFrame(regimes | {"tau": analysis.point.tau[0]})
    if (money := analysis.request.money) is not None:
        table["price level"] = 1 / np.array(money)
    sections = {"Regimes": table}
    if len(table) > MOST_APART:
        sections = {f"The last of {len(table):,} regimes": table.tail()}
    if analysis.first_step is not None:
        sections["Fitted schedules"] = tables.first_step(analysis).reset_index().dropna(axis=1)
    if not analysis.markets:
        return sections
    if analysis.can.noise:
        chosen = tables.tuning(analysis)[_TUNING].dropna(how="all")
        sections["Noise, price index and perception"] = chosen.reset_index().dropna(axis=1)
    intervals = "" if redrawn is None else ", with 90% intervals"
    sections[f"Buyers in regime {panel.regimes[-1]}{intervals}"] = _estimates(analysis, redrawn)
    return sections


def as_text(analysis: Analysis, redrawn: Solution | None, found: Sequence[Diagnostic]) -> str:
    preamble = [fill(terminal_text(text), 100) for text in _preamble(analysis)]
    lines = [_heading(analysis, redrawn), *preamble, "", "Diagnostics"]
    for finding in found:
        text = f"{finding.level}: {terminal_text(str(finding))}"
        lines.append(fill(text, 100, initial_indent="  ", subsequent_indent="    "))
    for title, table in _sections(analysis, redrawn).items():
        safe = table.map(lambda cell: terminal_text(cell) if isinstance(cell, str) else cell)
        lines += [
            "",
            terminal_text(title),
            safe.to_string(index=False, float_format="{:.4g}".format),
        ]
    return _Text("\n".join(lines))


def as_html(analysis: Analysis, redrawn: Solution | None, found: Sequence[Diagnostic]) -> str:
    items = "".join(f"<li><b>{item.level}</b>: {escape(str(item))}</li>" for item in found)
    parts = [
        f"<p><b>{escape(_heading(analysis, redrawn))}</b></p>",
        *(f"<p>{escape(text)}</p>" for text in _preamble(analysis)),
        f"<p>Diagnostics</p><ul>{items}</ul>",
    ]
    for title, table in _sections(analysis, redrawn).items():
        html = table.to_html(index=False, border=0, float_format="{:.4g}".format)
        parts.append(f"<p>{escape(title)}</p>{html}")
    # The classes keep a notebook from reading dollar signs in labels as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
