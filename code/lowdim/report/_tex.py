"""Text with mathematics in it, as Unicode and as LaTeX that needs no package."""

import re
import unicodedata

from lowdim.report._macros import Macros, reversed_tokens, take_argument

_GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name.replace('ambda', 'amda')}"
    )
    for name in re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
        "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    )
}
_SYMBOLS = _GREEK | dict(
    re.findall(
        r"(\w+):(\S)",
        "varepsilon:ε varphi:φ ell:ℓ times:× pm:± leq:≤ le:≤ geq:≥ ge:≥ ne:≠ approx:≈ sim:∼ to:→ "
        "in:∈ infty:∞ sum:∑ prod:∏ circ:∘ cdot:· top:⊤ perp:⊥ star:⋆ ldots:… dots:… lfloor:⌊ "
        "rfloor:⌋ lceil:⌈ rceil:⌉ langle:⟨ rangle:⟩ lVert:‖ rVert:‖ Vert:‖ lvert:| rvert:| vert:| "
        "subset:⊂ cap:∩ cup:∪ ll:≪ gg:≫ nabla:∇ partial:∂ odot:⊙ otimes:⊗ surd:√ "
        "notin:∉ int:∫ preceq:⪯ succeq:⪰ prec:≺ succ:≻ mapsto:↦ subseteq:⊆ mid:∣ "
        "setminus:∖ cdots:⋯ leftarrow:← downarrow:↓ emptyset:∅ angle:∠ ast:∗ mp:∓ bigcup:⋃",
    )
)
_RAISED = dict(zip("0123456789+-−n⊤∘", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻ⁿᵀ°", strict=True))
_LOWERED = dict(zip("0123456789ijkmnpr", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₘₙₚᵣ", strict=True))
_MARKS = {",": " ", ";": " ", "!": "", "\\": "; ", "colon": ":", "gtrsim": "≳"}
_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "overline": "\u0304"}
_SILENT = re.compile(r"math[a-z]+|text[a-z]*|operatorname|[bB]igg?[lr]?|left|right")
COMMANDS = {symbol: f"\\{name}" for name, symbol in _SYMBOLS.items()} | {"−": "-"}
# The characters that mean something to TeX. BibTeX counts braces even after a backslash.
SPECIAL = {character: "\\" + character for character in "&%$#_"} | {
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_ESCAPES = (
    {symbol: f"${command}$" for symbol, command in COMMANDS.items()}
    | SPECIAL
    | {
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': "''",
        "–": "--",
        "—": "---",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "\xa0": "~",
    }
)
_AMSMATH = Macros({"binom": [r"{#1 \choose #2}", 2]})


def to_unicode(tex: str) -> str:
    r"""A formula as plain text.

    Examples
    --------
    >>> to_unicode(r"\lVert x \rVert_1 \le \sqrt{2 \ln n}")
    '‖x‖₁ ≤ √(2 ln n)'
    """

    def operand() -> str:
        text = to_unicode("".join(take_argument(tokens, token))) if tokens else ""
        return text if len(text) == 1 or text.isdigit() else f"({text})"

    # The empty group takes the place of the space that would follow an opening bracket.
    tokens = reversed_tokens(re.sub(r"(\\(?:l[vV]ert|langle|lfloor)) +", r"\1{}", tex))
    parts = [""]
    while tokens:
        token = tokens.pop()
        name = token[1:] if token.startswith("\\") else ""
        if token in ("^", "_"):
            table = _RAISED if token == "^" else _LOWERED
            text = operand()
            bare = text.strip("()")
            fits = set(bare) <= table.keys()
            parts.append("".join(table[c] for c in bare) if fits else token + text)
        elif name in ("frac", "tfrac"):
            parts.append(f"{operand()}/{operand()}")
        elif name == "binom":
            parts.append(f"({operand()} choose {operand()})")
        elif name == "sqrt":
            parts.append("√" + operand())
        elif name in _ACCENTS:
            parts.append(operand() + _ACCENTS[name])
        elif name == "mathbb":
            parts.append(operand().translate(str.maketrans("RCNEP", "ℝℂℕ𝔼ℙ")))
        elif name in ("begin", "end"):
            take_argument(tokens, token)
        elif name in ("rVert", "rvert", "rangle", "rfloor"):
            parts = ["".join(parts).rstrip(), _SYMBOLS[name]]
        elif name and not _SILENT.fullmatch(name):
            parts.append((_SYMBOLS | _MARKS).get(name, name))
        elif not name and token not in "{}":
            parts.append({"-": "−", "&": " ", "~": " "}.get(token, token))
    return " ".join("".join(parts).split())


def portable(tex: str) -> str:
    """A formula with the commonest commands of amsmath replaced by plainer ones."""
    tex = re.sub(r"\\[lr]([vV]ert)", r"\\\1", " ".join(tex.split()))
    tex = re.sub(r"\\(le|ge|ne)(?![a-zA-Z])", r"\\\1q", tex)
    tex = re.sub(r"\\(operatorname\*?|text)(?![a-zA-Z])", r"\\mathrm", tex)
    tex = re.sub(r"\\sqrt +(\w)", r"\\sqrt{\1}", tex)
    return tex.replace(r"\tfrac", r"\frac").replace(r"\mathbb", r"\mathbf")


def bare_latex(tex: str) -> str:
    """A formula for a document that loads no package."""
    if r"\begin" in tex:  # the environments are those of amsmath
        return escape(to_unicode(tex))
    return f"${_AMSMATH.expand(portable(tex))}$"


def escape(text: str) -> str:
    r"""LaTeX that prints ``text``.

    Examples
    --------
    >>> print(escape("5% of 3×10⁻² & more"))
    5\% of 3$\times$10$^{-2}$ \& more
    """
    parts = []
    for token in re.findall(r"[⁰¹²³⁴-⁹⁻]+|[₀-₉]+|.", text, re.DOTALL):
        if token[0] in "⁰¹²³⁴⁵⁶⁷⁸⁹⁻₀₁₂₃₄₅₆₇₈₉":
            digits = unicodedata.normalize("NFKC", token).replace("−", "-")
            parts.append(f"${'_' if token[0] in _LOWERED.values() else '^'}{{{digits}}}$")
        else:
            parts.append(_ESCAPES.get(token, token))
    return "".join(parts)
