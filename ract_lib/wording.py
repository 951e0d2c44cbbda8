"""Small pieces of messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names and count the rest."""
    quoted = [f"'{str(name)[:60]}'" for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Roughly, as befits an estimate."""
    units = ("day", 86400), ("hour", 3600), ("minute", 60)
    unit, length = next((each for each in units if seconds >= 2 * each[1]), ("second", 1))
    return counted(max(round(float(f"{seconds / length:.2g}")), 1), unit)


def fold(text: str) -> str:
    """What spellings that differ only in case and stray spaces have in common."""
    return " ".join(text.split()).casefold()


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    by_key = {fold(option): option for option in known}
    nearest = get_close_matches(fold(name), by_key, n=1)
    guess = f"did you mean '{by_key[nearest[0]]}'? " if nearest else ""
    return f"{guess}Known: {listed(by_key.values(), 12 if nearest else 30) or 'none'}"


def printable(text: str) -> str:
    """Users' text without the control characters on which a terminal would act."""
    return "".join(each if each.isprintable() else "\N{REPLACEMENT CHARACTER}" for each in text)
