"""Titles: formulas are typeset, all else stays text, and nothing stops LaTeX or matplotlib."""

import random
import shutil
import subprocess

import pytest
from matplotlib.figure import Figure

from nlpricing.common import mathematics
from nlpricing.common.mathematics import has_mathematics, latex_title, plot_title
from nlpricing.common.text import latex_text

FORMULAS = [
    "$h = 0.01$",
    r"$\hat\tau_1 \le \frac12$",
    r"$\rho = 10^{-3}/\sqrt n$",
    r"$\left(\frac{\log n}{n}\right)^{1/3}$",
    r"$P_1'(q) - u''(q) = \mathcal{L}_\mathrm{a}^*$",
]
TEXTS = [
    *("$5 fee", "$5 fee or $10 fee", "$5/$10", "$", "$$", "$x", "_50% & #1", "$ρ$", "$a % b$"),
    *(r"$\input{secret}$", r"$\write18{ls}$", r"$\csname input\endcsname$", "$^^5cinput x$"),
    *("$x^1^2$", "$x^$", "${x$", "$x}$", r"$\frac{1}$", r"$\left(x$", "$a & b$", r"$a\\b$"),
    f"${'{' * 90}x{'}' * 90}$",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_reaches_latex_as_typed_and_the_text_around_it_is_escaped(formula):
    assert latex_title(f"50% at {formula} & $5") == rf"50\% at {formula} \& \$5"
    assert plot_title(formula).startswith("$")


@pytest.mark.parametrize("text", TEXTS)
def test_anything_else_stays_text(text):
    assert not has_mathematics(text)
    assert latex_title(text) == latex_text(text)
    assert "$" not in plot_title(text).replace(r"\$", "")


def titles(count):
    """Every command of the grammar, and random strings of its tokens and of hostile ones."""
    symbols = [f"\\{name} " for name in mathematics._SYMBOLS]
    commands = [f"\\{name} " for name in mathematics._ARGUMENTS]
    tokens = [*"{}{}^_^_x1'(), *!$%&\\", r"\left", r"\right", r"\text{a b}", r"\input"]
    generator = random.Random(0)
    yield from (f"$x {command}{{a}}{{b}}$" for command in symbols + commands)
    for _ in range(count):
        pool = [*tokens, *generator.sample(symbols, 4), *generator.sample(commands, 3)]
        yield f"A ${''.join(generator.choices(pool, k=generator.randint(1, 7))).strip()}$."


def test_matplotlib_draws_every_title():
    figure = Figure()
    for title in [*FORMULAS, *TEXTS, *titles(100)]:
        assert figure.text(0, 0, plot_title(title, 30)).get_window_extent().width > 0, title


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_every_title(tmp_path):
    every = [*FORMULAS, *TEXTS, *titles(5000)]
    assert sum(map(has_mathematics, every)) > 500
    body = "\n\n".join(map(latex_title, every))
    document = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    (tmp_path / "titles.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "titles.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-600:]
