"""Labels from file names, by a pattern such as 'R_{repetition}_C_{movement}.csv'."""

import re
from collections.abc import Iterable
from pathlib import Path

from myofed_client.importing.manifest import ManifestRow
from myofed_client.readers.labels import clean_label
from myofed_client.readers.text import tidy
from myofed_shared.errors import MyofedError

_FIELDS = {"movement": r"[^/]+?", "repetition": r"[0-9]{1,9}", "session": r"[^/]+?"}
_EXTENSIONS = r"(?:\.[a-z][a-z0-9]{0,3}){0,2}"


def rows_from_names(paths: Iterable[Path], pattern: str) -> list[ManifestRow]:
    """A row for each file; a folder stands for the files below it that fit the pattern.

    The pattern fits the end of a path, `*` is any part of a name, and the extension is optional.
    """
    expression = _compile(pattern)
    rows = []
    for path in paths:
        files = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
        visible = (file for file in files if file == path or not file.name.startswith("."))
        matches = [
            (f, m) for f in visible if (m := expression.search(tidy(f.absolute().as_posix())))
        ]
        if not matches:
            what = "No file in it fits" if path.is_dir() else "Its name does not fit"
            raise MyofedError(f"{path}: {what} the pattern {pattern!r}. Check the pattern.")
        for file, match in matches:
            found = match.groupdict()
            rows.append(
                ManifestRow(
                    file=file,
                    movement=clean_label(found.get("movement", "")) or None,
                    repetition=int(found["repetition"]) if "repetition" in found else None,
                    session=found.get("session", ""),
                )
            )
    return rows


def _compile(pattern: str) -> re.Pattern[str]:
    pieces = re.split(r"\{([^{}]*)\}", tidy(pattern).replace("\\", "/"))
    fields = pieces[1::2]
    if not fields or len(set(fields)) < len(fields) or not set(fields) <= set(_FIELDS):
        raise MyofedError(
            f"The pattern {pattern!r} must hold {{movement}}, {{repetition}} or {{session}}, "
            "each at most once, and nothing else in braces."
        )
    expression = "".join(
        f"(?P<{piece}>{_FIELDS[piece]})" if i % 2 else re.escape(piece).replace(r"\*", "[^/]*?")
        for i, piece in enumerate(pieces)
    )
    return re.compile(f"(?:^|/){expression}{_EXTENSIONS}$", re.IGNORECASE)
