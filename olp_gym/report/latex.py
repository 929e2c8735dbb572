"""Any text as ASCII that pdflatex typesets with no package loaded."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon "
    "varphi chi psi omega"
)
_CAPITAL_GREEK = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma T Upsilon Phi X Psi Omega"
_MATHS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)),
    **dict(zip("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _CAPITAL_GREEK.split(), strict=True)),
    **{"±": "pm", "×": "times", "·": "cdot", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"},
    **{"√": "surd", "∇": "nabla", "→": "rightarrow", "←": "leftarrow", "ℓ": "ell"},
}
_COMMANDS = {
    **{"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum"},
    **{"<": "textless", ">": "textgreater", "|": "textbar", "–": "textendash", "—": "textemdash"},
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i"},
}
_CYRILLIC = "a b v g d e zh z i y k l m n o p r s t u f kh ts ch sh shch '' y ' e yu ya ye i g j lj nj c dj dz"
_IN_LATIN = dict(zip("абвгдежзийклмнопрстуфхцчшщъыьэюяєіґјљњћђџ", _CYRILLIC.split(), strict=True))
_IN_LATIN |= {"đ": "d", "ð": "dh", "þ": "th", "−": "-", "‘": "`", "’": "'", "“": "``", "”": "''"}
_SPELLINGS = {
    **{char: f"$\\{name}$" if len(name) > 1 else name for char, name in _MATHS.items()},
    **{char: f"\\{name}{{}}" for char, name in _COMMANDS.items()},
    **{char.upper(): latin.capitalize() for char, latin in _IN_LATIN.items()},
    **_IN_LATIN,
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvdc", strict=True))


def escape_latex(text: str) -> str:
    """Greek becomes maths, Cyrillic, kana and Hangul Latin letters, a symbol its name, and the rest its code point."""
    return "".join(map(_spell, unicodedata.normalize("NFC", text)))


def _spell(char: str) -> str:
    if char in _SPELLINGS or char.isascii():
        return _SPELLINGS.get(char, char)
    name = unicodedata.name(char, "")
    if syllable := re.fullmatch(r"(?:HIRAGANA|KATAKANA|HANGUL) (?:LETTER|SYLLABLE) (?:SMALL )?(\w+)", name):
        return syllable[1].lower()
    if (parts := unicodedata.normalize("NFKD", char)) != char:
        plain = "".join(_spell(part) for part in parts if not unicodedata.combining(part))
        accent = next((_ACCENTS[part] for part in parts if part in _ACCENTS), None)
        return f"\\{accent}{{{plain}}}" if accent and len(plain) == 1 else plain
    if name.startswith("VARIATION SELECTOR"):
        return ""
    is_symbol = unicodedata.category(char).startswith("S")
    return f"{{[}}{name.lower() if name and is_symbol else f'U+{ord(char):04X}'}{{]}}"
