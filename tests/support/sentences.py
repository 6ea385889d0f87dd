"""Every sentence that the app can show, found in the source. Run it to list those that the Spanish
catalogues lack, as lines to fill in, and those that they may no longer need.
"""

import ast
import json
import re
from functools import cache
from pathlib import Path

from myofed_client.app.translation import SENTENCE_END, catalogue
from myofed_client.live import load_commands
from myofed_client.recorder.protocol import built_in_protocols
from myofed_client.recorder.session import ORDINARY_HINT

ROOT = Path(__file__).resolve().parents[2]
CLIENT = ROOT / "client" / "myofed_client"
# A new module in these is searched unless it is listed below.
SEARCHED = (
    "client/myofed_client",
    "shared/myofed_shared",
    "models/myofed_models/control",
    "models/myofed_models/search",
)
# The app has no screen that reaches these. The report has a catalogue of its own.
NOT_REACHED = re.compile(
    r"/(report|features)/|/(automaton|settings_file|patterns|realign\w*|selecting|feature_table"
    r"|file_decisions|file_import|archive|signatures|launch|guard|serving|arguments)\.py"
    r"|/runtime/(loading|manifest)\.py"
)
_WORDS = re.compile(
    r"[A-Za-z']{2,},? +[A-Za-z']+|[a-z']{3,} \{\d+\}|\{\d+\} [a-z]{3,}|^[A-Z`].*[a-z]{2}.*\.$"
)
_NOT_PROSE = re.compile(
    r"\(\?|\.\*|^\^|^\w+\.\w+\[|\\[a-zA-Z]|\w\|\w|^\s*(SELECT|INSERT|DELETE|PRAGMA|BEGIN|\[)|\n"
)
_NEVER_SHOWN = {"ValueError", "TypeError", "KeyError", "compile", "startswith", "endswith"}
_BLANK = "\0"
# A blank that holds a place, or a sentence of its own.
_EARLIER = re.compile(r"^\0(: | (?=[A-Z][a-z]))")


def _texts(node, listed=False):
    """Each string under `node`, and whether it stands in a list of names or is compared."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in _NEVER_SHOWN:
        return
    if isinstance(node, ast.JoinedStr):
        parts = (each.value if isinstance(each, ast.Constant) else _BLANK for each in node.values)
        yield "".join(parts), False
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                yield from _texts(part.value)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{\w+\}|%[sdr]", _BLANK, node.value), listed
    else:
        names = isinstance(node, ast.Tuple | ast.Set | ast.Compare | ast.Subscript)
        for child in ast.iter_child_nodes(node):
            yield from _texts(child, names)


def sentences_in(code):
    for text, listed in _texts(ast.parse(code)):
        if _NOT_PROSE.search(text) or (listed and not re.match(r"an? |.* .* ", text)):
            continue
        for sentence in SENTENCE_END.split(text.strip(" ,;")):
            first, *parts = _EARLIER.sub("", sentence).split(_BLANK)
            numbered = first + "".join(f"{{{n}}}{part}" for n, part in enumerate(parts))
            if _WORDS.search(numbered):
                yield numbered


@cache
def library_sentences():
    files = (file for folder in SEARCHED for file in sorted((ROOT / folder).rglob("*.py")))
    reached = (file for file in files if not NOT_REACHED.search(file.as_posix()))
    return list(dict.fromkeys(each for file in reached for each in sentences_in(file.read_bytes())))


def page_sentences():
    code = "".join(file.read_text("utf-8") for file in sorted(CLIENT.glob("app/static/**/*.js")))
    found = [json.loads(text) for text in re.findall(r'\bt\(("(?:[^"\\]|\\.)*")', code)]
    for protocol in built_in_protocols().values():
        found += [*protocol.movements, *protocol.hints.values()]
    found += [ORDINARY_HINT, *load_commands("wheelchair").values()]
    return list(dict.fromkeys([*found, *catalogue("en", "names").values()]))


def missing(part, language="es"):
    wanted = page_sentences() if part == "page" else library_sentences()
    return [each for each in wanted if each not in catalogue(language, part)]


def unused(part, language="es"):
    """Some of these are counts or labels that fill blanks, which the search cannot find."""
    wanted = {*(page_sentences() if part == "page" else library_sentences())}
    entries = catalogue(language, part)
    return [each for each in entries if each not in wanted and _WORDS.search(each)]


if __name__ == "__main__":
    for part in ("page", "messages"):
        print(f"# Add to es/{part}.toml")
        for sentence in missing(part):
            print(f'{json.dumps(sentence, ensure_ascii=False)} = ""')
        print(
            f"# Not found in the source, so perhaps unused, in es/{part}.toml",
            *unused(part),
            sep="\n# ",
        )
