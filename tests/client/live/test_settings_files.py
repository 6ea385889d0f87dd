"""Protocols, command maps and automata as people write and save them."""

import unicodedata

import pytest

from myofed_client.live import load_automaton, load_commands
from myofed_client.recorder import load_protocol
from myofed_shared.errors import MyofedError

AUTOMATON = 'states = ["a", "b"]\nstart = "a"\n[[transitions]]\nfrom = "a"\n'
FILES = {
    load_protocol: 'movements = ["rest", "Puño"]\nhold_s = 2.5\n[hints]\n"puño" = "Apriete."\n',
    load_commands: '[commands]\n"puño" = "atrás"\n',
    load_automaton: AUTOMATON + 'to = "B"\n[gestures]\n"puño" = "b"\n',
}


@pytest.mark.parametrize("load", FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "decomposed"])
def test_any_way_of_saving_gives_the_same(tmp_path, load, encoding):
    text = FILES[load]
    (tmp_path / "clean.toml").write_text(text, "utf-8")
    if encoding == "decomposed":
        text, encoding = unicodedata.normalize("NFD", text).replace(" = ", "\xa0= "), "utf-8"
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
    assert load(tmp_path / "saved.toml") == load(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_protocol, 'movements = ["a"]\nhold_s = 2,5', "line 2.*with a point"),
        (load_protocol, "movements = [“a”]", "straight quotes"),
        (load_protocol, 'movements = ["a"]\nhold = 2', "Did you mean hold_s"),
        (load_protocol, 'movements = ["a", "A"]', "twice"),
        (load_protocol, 'movements = ["a"]\nhold_s = nan', "outside"),
        (load_protocol, 'movements = ["a"]\nrepetitions = 2.5', "whole number"),
        (load_protocol, 'movements = ["a"]\nhold_s = "2"', "without quotes"),
        (load_protocol, 'movements = ["a"]\nkeep_s = 9', "too short"),
        (load_protocol, 'movements = ["a"]\nformat_version = 2', "Upgrade"),
        (load_protocol, "", "movements is missing"),
        (load_commands, '[commands]\nthumb flexion = "back"', "in quotes"),
        (load_commands, "[commands]\nfist = 3", "text in quotes"),
        (load_commands, "", "no commands"),
        (load_automaton, AUTOMATON + 'to = "c"', "not among the states"),
        (load_automaton, AUTOMATON + 'to = "b"\nthrough = "x"', "go together"),
        (load_automaton, AUTOMATON + 'to = "b"\nthrough = "a"\nseconds = 1', "steady state"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, load, text, message):
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    with pytest.raises(MyofedError, match=f"mine.toml.*{message}"):
        load(tmp_path / "mine.toml")


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(MyofedError, match="fingers, forearm, grasps, ninapro, wheelchair"):
        load_protocol("finger")
