"""Any text as LaTeX that pdflatex compiles with no package, and that reads as it was typed wherever fonts allow."""

import re
import unicodedata

from tsident.text import printable

_TEXT = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # After a line's end, a bracket or a star would be read as its argument.
    "]": "{]}",
    "*": "{*}",
    "-": "{-}",  # Two in a row would make a dash.
    "–": "--",
}
# Each symbol, followed by its name in a formula.
_SYMBOLS = r"""
α\alpha β\beta γ\gamma δ\delta ε\epsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu ν\nu ξ\xi οo π\pi ρ\rho
ς\varsigma σ\sigma τ\tau υ\upsilon φ\phi χ\chi ψ\psi ω\omega ϵ\epsilon ϑ\vartheta ϕ\phi ϖ\varpi ϱ\varrho µ\mu
Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega ∆\Delta
−- ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot ∗\ast ∘\circ ⊗\otimes ⊕\oplus √\surd ∞\infty ∂\partial ∇\nabla ℓ\ell ′'
∑\sum ∏\prod ∫\int ≤\leq ≥\geq ⩽\leq ⩾\geq ≪\ll ≫\gg ≠\neq ≈\approx ≃\simeq ≅\cong ≡\equiv ∼\sim ∝\propto ⊥\perp
∣\mid ∥\parallel ∈\in ∉\notin ⊂\subset ⊆\subseteq ⊃\supset ⊇\supseteq ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ¬\neg
∧\wedge ∨\vee →\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow
"""
_FORMULAS = {word[0]: word[1:] for word in _SYMBOLS.split()}
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # LaTeX has no names for these Greek capitals.
_SCRIPTS = {"<super>": "^", "<sub>": "_"}  # By Unicode's tag for them.
_WESTERN_LETTER = re.compile("[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")  # LaTeX's default fonts can make these.

# Whether any other character can be set depends on the engine and the document's fonts, so LaTeX itself decides. It
# gets the code point and the character, and prints the first where the second would be an error.
_OTHER = r"\tsidentchar"
_DEFINITION = (
    r"\protected\def\tsidentchar#1#2{{\def\TextSymbolUnavailable##1{[U+#1]}\ifdefined\Umathchar#2"
    r"\else\ifcsname u8:\detokenize{#2}\endcsname#2\else[U+#1]\fi\fi}}"
)


def escape(text: str) -> str:
    line = unicodedata.normalize("NFC", re.sub(r"\s", " ", text))
    pieces = [_character(character) for character in printable(line)]
    for i in range(1, len(pieces)):  # A script joins the formula before it.
        if pieces[i].startswith("${}") and pieces[i - 1].endswith("$") and pieces[i - 1] != r"\$":
            pieces[i - 1], pieces[i] = pieces[i - 1][:-1], pieces[i][1:]
    return "".join(pieces)


def number(text: str) -> str:
    """With a real minus sign, and a power of ten in place of an exponent."""
    escaped = escape(text.replace("-", "−"))
    escaped = re.sub(r"e\$-\$(\d+)", r"$\\cdot 10^{-\1}$", escaped)
    return re.sub(r"e(\d+)", r"$\\cdot 10^{\1}$", escaped)


def caption(text: str) -> str:
    """The list of tables is outside the table, and so cannot use its definitions."""
    escaped = escape(text)
    if _OTHER not in escaped:
        return rf"\caption{{{escaped}}}"
    listed = re.sub(r"\\tsidentchar\{(\w+)\}\{.\}", r"{[}U+\1{]}", escaped)
    return rf"\caption[{listed}]{{{escaped}}}"


def definitions(lines: list[str]) -> list[str]:
    """What must come before these lines."""
    return [f"  {_DEFINITION}"] if any(_OTHER in line for line in lines) else []


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isascii() or _WESTERN_LETTER.fullmatch(character):
        return character
    if character in _FORMULAS:
        return f"${_FORMULAS[character]}$"
    if character in _LOOK_ALIKES:
        return _LOOK_ALIKES[character]

    tag = unicodedata.decomposition(character).partition(" ")[0]
    plain = unicodedata.normalize("NFKC", character)
    if tag in _SCRIPTS and (plain.isascii() or plain in _FORMULAS):
        return f"${{}}{_SCRIPTS[tag]}{{{_FORMULAS.get(plain, plain)}}}$"
    return f"{_OTHER}{{{ord(character):04X}}}{{{character}}}"
