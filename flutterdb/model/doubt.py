"""Why a value that was computed may be wrong. Logic reads a doubt's fields, and its words are made last."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from functools import lru_cache
from itertools import compress
from math import inf

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Advice(StrEnum):
    """What lifts a doubt. It is a closed set, so that it can be known again in a stored reason."""

    EULER = "use the method euler-fitted"
    LAYER = "give a Reynolds number, to see whether it does"
    TRANSITION = "move that point forward"
    FEWER_MODES = "keep fewer modes"
    FINER_STRIPS = "keep fewer modes, or use a finer grid"
    SHORTER_BOXES = "divide the panels more finely along the chord"
    ALIGNED_STRIPS = "give both the same divisions along the span"
    RETRY = "run again with --retry-failed"


@dataclass(frozen=True)
class Doubt:
    """`code` is the same wherever it applies. `cause` and `advice` are words for the user.

    They hold no figure of one case, so that a summary can count the cases that share them.
    """

    code: str
    cause: str
    advice: str = ""
    above: float = -inf  # it holds for k above this,
    up_to: float = inf  # and up to this
    side: str = ""
    x: float | None = None  # in chords
    span: tuple[float, float] | None = None  # from one share of the semispan to another
    retry: bool = False  # whether solving the flow again would lift it
    mode: str = ""  # the only one that it holds for, if not for all

    def holds(self, k: ArrayLike) -> NDArray[np.bool_]:
        return np.greater(k, self.above) & np.less_equal(k, self.up_to)

    def beyond(self, k: float) -> "Doubt":
        return replace(self, above=k)

    @property
    def statement(self) -> str:
        """The cause, at its place."""
        text = self.cause
        if self.side:
            text += f" on the {self.side} side"
        if self.x is not None:
            text += f", near {self.x:.1f} chord"
        if self.span:
            text += f", from {self.span[0]:.0%} to {self.span[1]:.0%} of the semispan"
        return text

    def __str__(self) -> str:
        return in_words([self])


Doubts = tuple[Doubt, ...]


def raised(rules: Mapping[Doubt, object]) -> Doubts:
    """The doubts whose conditions are true."""
    return tuple(doubt for doubt, condition in rules.items() if condition)


def of_mode(doubts: Doubts, mode: str) -> Doubts:
    return tuple(doubt for doubt in doubts if doubt.mode in ("", mode))


def awaits_retry(doubts: Doubts) -> bool:
    return any(doubt.retry for doubt in doubts)


def in_words(doubts: Iterable[Doubt]) -> str:
    """A value's reason: each cause, and then each piece of advice, once."""
    doubts = tuple(doubts)
    parts = [doubt.statement for doubt in doubts] + [doubt.advice for doubt in doubts]
    return "; ".join(dict.fromkeys(filter(None, parts)))


def has_advice(reason: str) -> bool:
    return reason.endswith(tuple(Advice))


def reasons(doubts: Mapping[Doubt, NDArray[np.bool_]]) -> list[str]:
    """The reason of each of some values, given those of them that each doubt is on."""
    patterns = list(zip(*(values.tolist() for values in doubts.values()), strict=True))
    words = {pattern: in_words(compress(doubts, pattern)) for pattern in set(patterns)}
    return [words[pattern] for pattern in patterns]


@lru_cache(maxsize=1024)
def to_json(doubts: Doubts) -> str:
    """A list of objects, without the fields that have their defaults. No doubt at all is empty text."""
    defaults = {field.name: field.default for field in fields(Doubt)}
    given = [{key: value for key, value in vars(each).items() if value != defaults[key]} for each in doubts]
    return json.dumps(given) if given else ""


@lru_cache(maxsize=1024)
def from_json(text: str) -> Doubts:
    doubts = (Doubt(**given) for given in json.loads(text or "[]"))
    return tuple(replace(each, span=each.span and (each.span[0], each.span[1])) for each in doubts)
