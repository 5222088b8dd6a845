"""Users' text stays text in every format."""

import re

_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


def one_line(text: object) -> str:
    """With no line breaks, and none of the codes that drive a terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def latex(text: object) -> str:
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_LATEX))  # or they would join in a dash


def markdown(text: object) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def spreadsheet(text: object) -> str:
    """A leading apostrophe stops a spreadsheet from taking the text for a formula."""
    line = one_line(text)
    return "'" + line if line.lstrip().startswith(("=", "+", "-", "@")) else line
