"""Cut a source into statements, by Dynare's rules or by MATLAB's."""

import re
from collections.abc import Iterator

from .source import Piece, Source

_COMMENT = r"/\*.*?\*/|(?://|%)[^\n]*"
_BLANK = re.compile(rf"(?:\s+|;|%\{{[ \t]*\n.*?\n[ \t]*%\}}|{_COMMENT})*+", re.DOTALL)
_WORD = re.compile(r"([^\W\d]\w*)?[ \t]*(=(?!=)|\.(?!\.))?")
_DYNARE = re.compile(
    rf"""(?P<comment>{_COMMENT})|(?P<open>/\*)|'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|(?P<end>;)""",
    re.DOTALL,
)
# A quote straight after a name or a closing bracket is a transpose.
_MATLAB = re.compile(
    rf"""(?P<comment>{_COMMENT}|\.\.\.[^\n]*\n)|(?P<open>/\*)"""
    r"""|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*"|(?P<bracket>[][(){}])|(?P<end>[;,\n])""",
    re.DOTALL,
)


class Scanner:
    def __init__(self, source: Source) -> None:
        self._source, self._text, self._at = source, source.text, 0

    def more(self) -> bool:
        """Pass white space and comments, and say whether a statement follows."""
        blank = _BLANK.match(self._text, self._at)
        self._at = blank.end() if blank else self._at
        return self._at < len(self._text)

    def peek(self) -> tuple[str, bool]:
        """The next statement's first word, and whether it is assigned to."""
        found = _WORD.match(self._text, self._at)
        return (found[1] or "", bool(found[2])) if found else ("", False)

    def statement(self) -> Piece:
        """Everything up to the next semicolon."""
        piece, ended = self._scan(_DYNARE)
        if not ended:
            raise piece.error("syntax error: this statement does not end in ';'.")
        return piece

    def matlab(self) -> Piece:
        """One MATLAB statement, which the end of its line closes too."""
        return self._scan(_MATLAB)[0]

    def block(self, header: Piece) -> Iterator[Piece]:
        """The statements before `end;`."""
        while self.more():
            piece = self.statement()
            if piece.text.lower() == "end":
                return
            if re.match(r"end\s", piece.text, re.IGNORECASE):
                raise piece.error("syntax error: a ';' is missing after 'end'.", 3)
            yield piece
        raise header.error("syntax error: this block has no 'end;'.")

    def at_block_end(self) -> bool:
        return bool(re.match(r"end\s*;", self._text[self._at : self._at + 80], re.IGNORECASE))

    def _scan(self, pattern: re.Pattern[str]) -> tuple[Piece, bool]:
        start = kept = self._at
        parts, opened, stop, ended = [], [], len(self._text), False
        for found in pattern.finditer(self._text, start):
            mark = found[0]
            if found.lastgroup == "open":
                raise Piece("", self._source, found.start()).error("this comment has no '*/'.")
            if found.lastgroup == "comment":
                parts += [self._text[kept : found.start()], " " * len(mark)]
                kept = found.end()
            elif found.lastgroup == "bracket":
                if mark in "([{":
                    opened.append(mark)
                elif opened:
                    opened.pop()
            elif found.lastgroup == "end" and (not opened or (mark, opened[-1]) == ("\n", "(")):
                stop, ended = found.start(), True
                break
        self._at = stop + 1
        piece = Piece("".join([*parts, self._text[kept:stop]]), self._source, start).part(0)
        if opened and not ended:
            raise piece.error(f"syntax error: a '{opened[0]}' here is never closed.")
        return piece, ended
