"""Titles with mathematics between dollars, for LaTeX and for plots.

A formula passes only if it follows a small grammar that pdflatex and matplotlib both read. So no
title can run a command or stop a build, and anything else in it is printed as it was typed.
"""

import re
from collections import deque
from collections.abc import Iterator

from nlpricing.common.text import latex_text, plot_text

# As in Pandoc, so that "$5 fee or $10" and "$5/$10" are prices.
_DOLLARS = re.compile(r"(?<!\\)\$(?![\s$])([^$]*[^\s$\\])\$(?!\d)")
_TOKEN = re.compile(r"\\(?:text|mbox)\{[A-Za-z0-9 .,()-]+\}|\\[A-Za-z]+|\\.|'+|\S")
_LONGEST = 200
_DEEPEST = 5

_CHARACTER = re.compile(r"[A-Za-z0-9+\-=<>()\[\]|/,.;:!*?]")
_LETTERS = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi
    rho varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi
    Psi Omega ell infty partial nabla prime circ ast star
""".split()  # noqa: SIM905
_OPERATORS = """
    times cdot pm mp div leq geq neq le ge ne ll gg approx sim simeq equiv propto in notin subset
    cup cap to rightarrow leftarrow mid perp sum prod int log ln exp min max sup inf lim arg sin cos
    ldots cdots dots lfloor rfloor lceil rceil langle rangle quad , ; ! % { } |
""".split()  # noqa: SIM905
_SYMBOLS = (*_LETTERS, *_OPERATORS)
_ACCENTS = ("hat", "widehat", "tilde", "widetilde", "bar", "overline", "dot", "vec", "sqrt")
_FONTS = ("mathrm", "mathbf", "mathit", "mathsf", "mathcal", "mathbb", "operatorname")
_ARGUMENTS = {"frac": 2} | dict.fromkeys((*_ACCENTS, *_FONTS), 1)
_BRACKETS = (*"()[]|.", r"\{", r"\}", r"\|", r"\lfloor", r"\rfloor", r"\lceil", r"\rceil")
_IN_PLOTS = {r"\le": r"\leq", r"\ge": r"\geq", r"\ne": r"\neq", r"\operatorname": r"\mathrm"}
_WITHOUT_PACKAGES = {r"\text": r"\mbox", r"\mathbb": r"\mathbf", r"\operatorname": r"\mathrm"}


def has_mathematics(title: str) -> bool:
    return any(formula for _, formula in pieces(title))


def unreadable_mathematics(title: str) -> list[str]:
    """Return what stands between dollars and is no formula of the grammar."""
    return [found[0] for found in _DOLLARS.finditer(title) if not _spelled_out(found[1])]


def latex_title(title: str) -> str:
    """Return LaTeX that compiles under pdflatex with no added package."""
    parts = []
    for text, formula in pieces(title):
        if formula:
            known = re.sub(r"\\[A-Za-z]+", lambda c: _WITHOUT_PACKAGES.get(c[0], c[0]), text)
            parts.append(f"${' '.join(known.split())}$")
        else:  # The slashes keep the spaces at the ends.
            parts.append(latex_text(f"/{text}/")[1:-1])
    return "".join(parts).strip()


def plot_title(title: str, width: int = 200) -> str:
    """Return a matplotlib label, in lines of about `width` characters."""
    lines, used = [""], 0
    for text, formula in pieces(title):
        for word in [text] if formula else re.findall(rf"\s+|\S{{1,{width}}}", text):
            size = len(re.sub(r"\\[A-Za-z]+", "x", word)) if formula else len(word)
            if used + size > width and used and len(word.strip()) > 1:
                lines, used = [*lines, ""], 0
            lines[-1] += f"${formula}$" if formula else plot_text(word.strip() or " ")
            used += size
    return "\n".join(line.strip() for line in lines)


def pieces(title: str) -> Iterator[tuple[str, str]]:
    """Yield each run of a title as typed, and for a formula also as matplotlib reads it."""
    start = 0
    for found in _DOLLARS.finditer(title):
        if formula := _spelled_out(found[1]):
            yield title[start : found.start()].replace(r"\$", "$"), ""
            yield found[1], formula
            start = found.end()
    yield title[start:].replace(r"\$", "$"), ""


def _spelled_out(formula: str) -> str:
    """Return a formula with braces around every argument, or nothing if it breaks the grammar."""
    if len(formula) > _LONGEST or not (formula.isascii() and formula.isprintable()):
        return ""
    try:
        return _sequence(deque([*_TOKEN.findall(formula), "$"]), "$", 0)
    except (ValueError, IndexError):
        return ""


def _sequence(tokens: deque[str], end: str, depth: int) -> str:
    parts: list[str] = []
    while tokens[0] != end:
        parts.append("{}" if not parts and tokens[0] in "^_" else _atom(tokens, depth))
        marks = {"^", "_"}
        # To TeX a run of primes is a superscript.
        while (mark := "^" if tokens[0].startswith("'") else tokens[0]) in marks:
            marks.remove(mark)
            token = tokens.popleft()
            parts[-1] += token + (_argument(tokens, depth, script=True) if token == mark else "")
    tokens.popleft()
    if not parts:
        raise ValueError(end)
    return " ".join(parts)


def _argument(tokens: deque[str], depth: int, script: bool = False) -> str:
    """TeX takes one token for an argument without braces, so that must be complete in itself."""
    token = tokens[0]
    commands = (*_LETTERS, *_FONTS) if script else _LETTERS
    if not (token in ("{", "+", "-", "*") or token.isalnum() or token[1:] in commands):
        raise ValueError(token)
    return _atom(tokens, depth) if token == "{" else f"{{{_atom(tokens, depth)}}}"


def _atom(tokens: deque[str], depth: int) -> str:
    token = tokens.popleft()
    if depth > _DEEPEST:
        raise ValueError(token)
    if token == "{":
        return f"{{{_sequence(tokens, '}', depth + 1)}}}"
    if token == r"\left" and tokens[0] in _BRACKETS:
        opening, inside = tokens.popleft(), _sequence(tokens, r"\right", depth + 1)
        if tokens[0] in _BRACKETS:
            return rf"\left{opening} {inside} \right{tokens.popleft()}"
    elif token.startswith((r"\text{", r"\mbox{")):
        return r"\mathrm" + token[5:].replace(" ", r"\ ")
    elif token[1:] in _ARGUMENTS:
        arguments = [_argument(tokens, depth + 1) for _ in range(_ARGUMENTS[token[1:]])]
        return _IN_PLOTS.get(token, token) + "".join(arguments)
    elif _CHARACTER.fullmatch(token) or token[1:] in _SYMBOLS:
        return _IN_PLOTS.get(token, token)
    raise ValueError(token)
