"""Pieces of messages: suggestions, lists and counts."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice

_MOST_COMPARED = 1000
_LONGEST_COMPARED = 80


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` most likely misspells."""
    if len(word) > _LONGEST_COMPARED:
        return None
    word = word.casefold()
    near = (name for name in candidates if abs(len(name) - len(word)) <= max(2, len(word)))
    folded = {name.casefold(): name for name in reversed(list(islice(near, _MOST_COMPARED)))}
    reordered = (name for name in folded if sorted(name) == sorted(word))
    matches = [word] if word in folded else [*reordered, *get_close_matches(word, folded, n=1, cutoff=0.66)]
    return folded[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str]) -> str | None:
    match = closest(word, candidates)
    return f"did you mean `{match}`?" if match else None


def close_match(word: str, candidates: Iterable[str], cutoff: float) -> str | None:
    """As `did_you_mean`, for names from outside the language, in which case and the order of letters matter."""
    matches = get_close_matches(word, list(candidates), n=1, cutoff=cutoff)
    return f"did you mean `{matches[0]}`?" if matches else None


def suggest(word: str, choices: Collection[str]) -> str:
    """The closest of a few choices, or else all of them."""
    return did_you_mean(word, choices) or f"choose from {listing(choices, 'or', most=40)}"


def listing(names: Iterable[str], conjunction: str = "and", most: int = 5) -> str:
    quoted = [f"`{name}`" for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1} more"]
    return f"{', '.join(quoted[:-1])} {conjunction} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)


def cannot_read(path: object, error: Exception) -> str:
    reason = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return f"cannot read `{path}`: {reason[:1].lower()}{reason[1:]}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def share_at_least(share: float) -> str:
    """Rounded down, since it is a promise."""
    digits = 1 if share < 0.99 else 2 if share < 0.999 else 3
    return f"{int(share * 10 ** (digits + 2) + 1e-9) / 10**digits:g} %"
