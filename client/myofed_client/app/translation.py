"""The library's English sentences, and the page's, in the app's languages.

A catalogue maps each sentence as the source writes it, with {0}, {1} for what is filled in, to its
translation. A message is translated a sentence at a time, and so is whatever fills its blanks.
What no entry fits stays as it is. A test keeps the catalogues complete.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from myofed_client.recorder.protocol import built_in_protocols

LANGUAGES = ("en", "es")
SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[^a-z(])")
BLANK = re.compile(r"\{(\d+)\}")
# The library names its arguments and commands in backticks. The app has fields and screens.
_NAMED = re.compile(r"`(\w+)=[^`]*`|`myofed ((?:device|clinician) [a-z]+)[^`]*`")
_FOLDER = Path(__file__).with_name("languages")
_MOST_JOINED, _LONGEST = 4, 2000


@cache
def catalogue(language: str, part: str) -> dict[str, str]:
    """`part` is page, messages or names."""
    path = _FOLDER / language / f"{part}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def page_words() -> dict[str, dict[str, str]]:
    return {language: catalogue(language, "page") for language in LANGUAGES}


def in_all_languages(text: str) -> dict[str, str]:
    """Tabs may differ in language, and one may change it while a message shows."""
    return {language: translate(text, language) for language in LANGUAGES}


@lru_cache(maxsize=1024)
def translate(text: str, language: str) -> str:
    def as_on_screen(named: re.Match[str]) -> str:
        label = catalogue("en", "names").get(named[1] or named[2])
        return f"“{catalogue(language, 'page').get(label, label)}”" if label else named[0]

    return _NAMED.sub(as_on_screen, _sentences(text, language))


def _sentences(text: str, language: str) -> str:
    pieces, done = SENTENCE_END.split(text), []
    while pieces:
        # A name with a full stop in it cuts its sentence in two.
        for count in range(1, min(len(pieces), _MOST_JOINED) + 1):
            if (found := _sentence(" ".join(pieces[:count]), language)) is not None:
                break
        else:
            count, found = 1, pieces[0]
        done.append(found)
        pieces = pieces[count:]
    return " ".join(done)


def _sentence(text: str, language: str) -> str | None:
    if len(text) > _LONGEST:
        return None
    if (exact := catalogue(language, "messages").get(text)) is not None:
        return exact
    place, colon, rest = text.partition(": ")
    for longest, pattern, translated in _patterns(language):
        if longest in text and (match := pattern.fullmatch(text)):
            filled = [_blank(each, language) for each in match.groups()]
            return BLANK.sub(lambda blank: filled[int(blank[1])], translated)  # noqa: B023
    if colon and (found := _sentence(rest, language)) is not None:
        return f"{_blank(place, language)}: {found}"
    before, _, aside = text.rpartition(" (")
    if text.endswith(")") and before and (found := _sentence(before, language)) is not None:
        return f"{found} ({', '.join(_blank(each, language) for each in aside[:-1].split(', '))})"
    found = _sentence(text[:-1], language) if text.endswith(".") else None
    return found and f"{found}."


def _blank(text: str, language: str) -> str:
    """It may be a list of clauses or of movements, and may have a space or a comma before it."""
    if (found := _sentence(text, language)) is not None and "; " not in text:
        return found
    if "; " in text:
        return "; ".join(_blank(each, language) for each in text.split("; "))
    core = text.strip(" ,")
    if core not in ("", text):
        return text.replace(core, _blank(core, language))
    return ", ".join(_movements(language).get(name, name) for name in text.split(", "))


@cache
def _movements(language: str) -> dict[str, str]:
    """The built-in ones, as the page calls them."""
    names = {name for each in built_in_protocols().values() for name in each.movements}
    return {name: catalogue(language, "page").get(name, name) for name in names}


@cache
def _patterns(language: str) -> list[tuple[str, re.Pattern[str], str]]:
    """The entries with blanks, those with the most words of their own first."""
    patterns = []
    for english, translated in catalogue(language, "messages").items():
        if len(fixed := BLANK.split(english)[::2]) > 1:
            # A first blank that took "file: " along would put it in the middle of the translation.
            first = "(.*?)" if fixed[0] else "((?:(?!: ).)*?)"
            parts = [re.escape(each) for each in fixed]
            pattern = re.compile(parts[0] + first + "(.*?)".join(parts[1:]), re.DOTALL)
            patterns.append((len("".join(fixed)), max(fixed, key=len), pattern, translated))
    return [each[1:] for each in sorted(patterns, key=lambda each: -each[0])]
