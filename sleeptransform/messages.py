"""Text for errors and warnings that keeps its parts, so that nothing has to parse a sentence.

A cure often names an argument. Python writes ``date_order='dmy'``, the shell ``--date-order dmy``
and a plan ``date_order = "dmy"``. So a message is built from plain text and :func:`argument`,
joined with ``+``. An f-string would turn the argument into plain text, which is never rewritten.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self


class Argument(NamedTuple):
    """An argument that a message suggests. A value of ``...`` leaves the value to the user.

    A ``bare`` one is only spoken of, as in "min_days must be a number".
    """

    name: str
    value: Any = ...
    bare: bool = False

    def __str__(self) -> str:
        if self.bare:
            return self.name
        return f"{self.name}=" if self.value is ... else f"{self.name}={self.value!r}"


class Lost(NamedTuple):
    """The results that a problem costs, such as "sri". It stands at the start of a message."""

    what: str

    def __str__(self) -> str:
        return f"No {self.what}: "


Part = str | Argument | Lost


class Message(str):
    """A sentence as Python words it, with the parts that it was made from.

    Attributes
    ----------
    parts : tuple of str, Argument or Lost
    kind : str or None
        A snake_case name that all messages about the same kind of problem share.

    Examples
    --------
    >>> message = "Pass " + argument("date_order", "dmy") + "."
    >>> message
    "Pass date_order='dmy'."
    >>> message.arguments
    {'date_order': 'dmy'}
    >>> message.worded(lambda each: f"--{each.name} {each.value}")
    'Pass --date_order dmy.'
    """

    parts: tuple[Part, ...]
    kind: str | None

    def __new__(cls, *pieces: Part, kind: str | None = None) -> Self:
        parts: list[Part] = []
        for piece in pieces:
            if isinstance(piece, Message):
                parts += piece.parts
                kind = kind or piece.kind
            else:
                parts.append(piece)
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts, message.kind = tuple(parts), kind
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    @property
    def arguments(self) -> dict[str, Any]:
        """The suggested arguments by name, each with its first suggested value."""
        suggested: dict[str, Any] = {}
        for part in self.parts:
            if isinstance(part, Argument):
                suggested.setdefault(part.name, part.value)
        return suggested

    @property
    def lost(self) -> str | None:
        """The results that the problem costs, if the message was made by :func:`lost`."""
        return next((part.what for part in self.parts if isinstance(part, Lost)), None)

    @property
    def cause(self) -> "Message":
        """The message without the results that are lost."""
        return Message(*(part for part in self.parts if not isinstance(part, Lost)), kind=self.kind)

    def worded(self, spell: Callable[[Argument], str]) -> str:
        """The sentence, with each argument written by ``spell``."""
        return "".join(
            spell(part) if isinstance(part, Argument) else str(part) for part in self.parts
        )


def argument(name: str, value: Any = ...) -> Message:
    """An argument to suggest, as a piece of a message."""
    return Message(Argument(name, value))


def name_of_argument(name: str) -> Message:
    """An argument that a message speaks of, without suggesting that it be passed."""
    return Message(Argument(name, bare=True))


def lost(what: str, cause: str) -> Message:
    """The message "No <what>: <cause>". Results that are lost to one cause are shown together."""
    return Message(Lost(what), cause)


def joined(separator: str, pieces: Iterable[str]) -> Message:
    """Join pieces as ``str.join`` does, but keep their arguments."""
    parts = [part for piece in pieces for part in (separator, piece)]
    return Message(*parts[1:])
