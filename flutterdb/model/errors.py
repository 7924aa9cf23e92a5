"""Errors and warnings that are meant for users."""

from collections.abc import Iterable
from difflib import get_close_matches


class Error(Exception):
    """The base of every error that is meant for users."""

    exit_status = 2


class InputError(Error):
    """A file, an argument or a query is wrong."""


class StoreError(Error):
    """The disk, the store or the cluster failed."""

    exit_status = 4


class DoubtfulWarning(UserWarning):
    """A value was computed, but outside what its theory can be trusted for."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there are none"
