"""Finding what a mistyped name may have meant."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

_ALIKE = 0.8  # about one wrong letter in five
_SHORTEST_FRAGMENT = 3


def near_matches(typed: str, known: Iterable[str]) -> list[str]:
    """Every known name that is near the typed one, the nearest first. If none is near, the least distant one.

    Of a name such as `grid.epoch_s`, the last part decides whether it is near, and the section only sets the order.
    """
    section, _, word = typed.lower().rpartition(".")

    def likeness(name: str) -> tuple[float, float]:
        its_section, _, its_word = name.lower().rpartition(".")
        return _likeness(word, its_word), _likeness(section, its_section)

    ranked = sorted(known, key=likeness, reverse=True)
    return [name for name in ranked if _is_near(word, name.lower().rpartition(".")[2])] or ranked[:1]


def suggestion(typed: str, known: Iterable[str]) -> str:
    """The end of an error message: "the nearest are 'rates' and 'threats'"."""
    return nearest_in_words(near_matches(typed, known))


def nearest_in_words(matches: Sequence[str]) -> str:
    quoted = [f"'{name}'" for name in matches]
    if len(quoted) > 1:
        return f"the nearest are {', '.join(quoted[:-1])} and {quoted[-1]}"
    return f"the nearest is {quoted[0]}" if quoted else "there is none to choose from"


def _likeness(typed: str, name: str) -> float:
    return SequenceMatcher(None, typed, name).ratio()


def _is_near(typed: str, name: str) -> bool:
    """It is spelt much alike, or like a run of the name's words, or it has the name's words in another order."""
    words, its_words = re.split(r"[_\- ]", typed), re.split(r"[_\- ]", name)
    if len(typed) < _SHORTEST_FRAGMENT:
        return typed in its_words
    runs = ("_".join(its_words[first : first + len(words)]) for first in range(len(its_words)))
    return (
        name.startswith(typed)
        or set(words) <= set(its_words)
        or any(_likeness("_".join(words), part) >= _ALIKE for part in ("_".join(its_words), *runs))
    )
