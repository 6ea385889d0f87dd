import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myofed_client.app.translation import BLANK, LANGUAGES, catalogue, translate
from myofed_client.importing import read_for_montage
from myofed_client.quality.findings import CODES, Finding
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage
from support import sentences


@pytest.mark.parametrize("part", ["page", "messages"])
def test_every_sentence_on_the_app_s_paths_has_its_spanish(part):
    assert sentences.missing(part) == [], "`python -m support.sentences` in tests/ lists the lines"


def test_the_search_finds_sentences_however_they_are_put_together():
    code = '''
def read(path, count, error):
    """Not this one."""
    if count in ("sample rate", "time stamp"):
        notes.append("It is empty. " + f"{error} Give {count} more.")
    raise MyofedError(f"{path}: It has {'no rows' if count else count}.")
'''
    found = set(sentences.sentences_in(code))
    assert found == {"It is empty.", "Give {0} more.", "It has {0}.", "no rows"}


def test_the_page_translates_only_literal_texts_so_that_the_search_sees_them_all():
    for file in sentences.CLIENT.glob("app/static/**/*.js"):
        assert not re.findall(r"(?<!function )\bt\((?!\")", file.read_text("utf-8")), file


@pytest.mark.parametrize(
    ("language", "part"), [("es", "page"), ("es", "messages"), ("en", "messages")]
)
def test_a_translation_keeps_every_blank(language, part):
    """Only a rewording may leave one out, such as the path of a home."""
    for english, translated in catalogue(language, part).items():
        texts = english, catalogue("en", "messages").get(english, english), translated
        given, worded, kept = (set(re.findall(r"\{\w+\}", each)) for each in texts)
        assert translated and kept == worded <= given, english


def test_the_english_rewordings_are_of_sentences_that_exist():
    assert sentences.unused("messages", "en") == []


# The page gives no way to these arguments, or to a store whose passphrase was not typed.
NOT_FROM_THE_PAGE = re.compile(
    r"`(exact|gestures|population|key|test|fingerprint|wear_minutes|movements)=|not its \.pub"
    r"|or run this in a terminal"
)


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_message_tells_the_user_to_type_a_command_or_an_argument(language):
    shown = (
        translate(BLANK.sub("Ω", each), language)
        for each in sentences.library_sentences()
        if not NOT_FROM_THE_PAGE.search(each)
    )
    assert [each for each in shown if re.search(r"`| --[a-z]|pip install", each)] == []


def test_no_entry_is_hidden_by_another_or_cut_in_two():
    def filled(text):
        return BLANK.sub(lambda blank: f"Ω{blank[1]}", text)

    for english, spanish in catalogue("es", "messages").items():
        if "`" not in english:
            assert translate(filled(english), "es") == filled(spanish)


@pytest.mark.parametrize("code", CODES)
def test_a_finding_comes_out_whole_in_spanish(code):
    said = translate(str(Finding(code, (3, 4), (1,), "fist", 2, "day one")), "es")
    assert "(puño, repetición 2, sesión day one)" in said
    assert not {"is", "the", "and", "it"} & set(said.lower().split())


def test_a_reader_s_error_names_the_field_and_keeps_the_user_s_names(tmp_path):
    (file := tmp_path / "Dr. Ruiz.csv").write_text("FDS,EDC\n" + "0.1,-0.2\n0.3,0.5\n" * 99)
    with pytest.raises(MyofedError) as refusal:
        read_for_montage(file, Montage(8, 200))
    assert translate(str(refusal.value), "es") == (
        f"{file}: Tiene 2 canales de EMG (FDS, EDC), pero el montaje tiene 8 canales. Compruebe "
        "que procede del aparato correcto; “Columnas” permite elegir entre sus columnas."
    )
    assert translate(str(refusal.value), "en").endswith("“Columns” chooses among its columns.")


def test_what_fills_a_blank_is_translated_too():
    failed = "fist was often taken for wave; wave was often taken for rest"
    assert translate(f"The put-on check failed, so control does not start: {failed}.", "es") == (
        "La comprobación de colocación ha fallado, así que el control no empieza: puño se "
        "confundió a menudo con wave; wave se confundió a menudo con reposo."
    )
    used = translate("Using profile 1 (rest, wave), approved by Ana at noon.", "es")
    assert "perfil 1 (reposo, wave)" in used


@given(st.text("xyzXYZ{}01\\.:;,( ", max_size=40).filter(lambda text: "  " not in text))
def test_what_no_entry_fits_stays_as_it_is(text):
    assert translate(text, "es") == text
