"""Reading a text file of numbers in order, by words or by lines."""

import re
from itertools import groupby
from typing import NamedTuple

from iga_wave.adapters.text import Word, numbers, words_of
from iga_wave.guards.errors import GeometryError

_COMMENT = re.compile("[#%].*")


class Line(NamedTuple):
    """A line that holds more than a comment."""

    number: int
    text: str
    words: list[Word]

    @property
    def name(self) -> str:
        """The line as a name, in which # and % start a comment only after a blank."""
        return " ".join(re.split(r"\s[#%]\s", self.text)[0].split())


class Cursor:
    """A place in a text, whose comments start with # or %.

    No count in a file can make it allocate more than the file holds.

    Attributes:
        lines: Those that have words, by their numbers.
        position: The number of words that have been read.
    """

    def __init__(self, text: str) -> None:
        self._words, self.position = words_of(_COMMENT.sub("", text), 1), 0
        texts = text.split("\n")
        self.lines = {
            number: Line(number, texts[number - 1], list(words))
            for number, words in groupby(self._words, lambda word: word.line)
        }
        last_line = self.lines.get(len(texts))
        self._ends_in_a_word = last_line is not None and text.endswith(last_line.words[-1].text)

    @property
    def done(self) -> bool:
        """Whether no word is left."""
        return self.position == len(self._words)

    @property
    def next_word(self) -> Word:
        """The word that is read next. There must be one."""
        return self._words[self.position]

    def words(self, count: int, what: str) -> list[Word]:
        """The next words, wherever the lines break."""
        start, self.position = self.position, min(self.position + count, len(self._words))
        return self._counted(start, count, what)

    def line(self, what: str) -> Line:
        """The next line."""
        if self.done:
            raise GeometryError(
                f"it is truncated: {what} should follow line {self._words[-1].line}"
            )
        line = self.lines[self.next_word.line]
        self.position += len(line.words)
        return line

    def row(self, count: int, what: str) -> list[Word]:
        """The next line, which must have so many words."""
        line = self.line(what)
        if len(line.words) != count:
            raise GeometryError(
                f"line {line.number} should hold {what}, {count} in all, not {line.name[:40]!r}"
            )
        return line.words

    def rows(self, count: int, what: str) -> list[Word]:
        """So many words, on as many whole lines as they take. A line with a name ends them."""
        start = self.position
        while self.position < start + count and not (self.done or self.next_word.text[0].isalpha()):
            self.line(what)
        return self._counted(start, count, what)

    def require_whole(self, column: list[Word]) -> None:
        """Raise if the file seems to be cut inside the last of these numbers, which are alike."""
        if not (self.done and self._ends_in_a_word):
            return
        last, others = column[-1], [word.text for word in column[:-1]]
        if last.text in others:
            return
        decimals = {len(text.partition(".")[2]) for text in others}
        breaks_format = len(decimals) == 1 and len(last.text.partition(".")[2]) < decimals.pop()
        if breaks_format or (len(others[-1]) > 6 and others[-1].startswith(last.text)):
            raise GeometryError(
                f"it looks truncated: it stops at {last.text!r}, on line {last.line}, with fewer "
                "digits than the numbers before. If that number is whole, end the line"
            )

    def _counted(self, start: int, count: int, what: str) -> list[Word]:
        """The words that were read from `start` on, if there are `count` of them."""
        words = self._words[start : self.position]
        if len(words) != count:
            numbers(words)  # A word that is no number is the likelier cause, and raises here.
            cause = "it is truncated, or its" if len(words) < count else "its"
            raise GeometryError(
                f"{cause} sizes are wrong: {what} call for {count} numbers, but there are "
                f"{len(words)}, up to line {self._words[self.position - 1].line}"
            )
        return words
