import pytest
from hypothesis import given
from hypothesis import strategies as st

from federation.errors import InputError
from federation.quantities import parse_time
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Id, InputPath, Seconds, Section
from scenarios.text.yaml_file import dump_yaml, parse_value, read_yaml
from scenarios.text.yaml_syntax import load


class Sample(Section):
    names: list[Id] = []  # noqa: RUF012
    begin: Seconds = 0.0
    speed: float = 1.0
    file: InputPath | None = None


@pytest.fixture
def document(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return read_yaml(tmp_path / "s.yaml", Notices())

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_traps_of_yaml_are_closed(document, encoding):
    text = "names: [no, 007, 1.10, 1e3, true, null, 0x1F, Straße]\r\nbegin: 08:30\r\nspeed: 13,89\r\n"
    sample = document(text, encoding).validate(Sample)
    assert sample.names == ["no", "007", "1.10", "1e3", "true", "null", "0x1F", "Straße"]
    assert (sample.begin, sample.speed) == (30600, 13.89)


def test_a_leading_zero_is_not_lost_from_a_clock_time(document):
    assert document("begin: 08.30").validate(Sample).begin == 30600
    with pytest.raises(InputError, match="'0830' may mean 08:30 or 830 s"):
        document("begin: 0830").validate(Sample)


def test_all_faults_are_listed_with_their_lines(document):
    with pytest.raises(InputError) as error:
        document("begin: 1\nbegin: 2\nsped: 3\nfile: s.yml\nnames: {a: 1}\n").validate(Sample)
    lines = [line.partition("s.yaml:")[2] for line in str(error.value).splitlines()]
    assert lines[0].startswith("2: the key 'begin' is already on line 1")
    assert lines[1] == "3: sped: unknown key. Did you mean 'speed'?"
    assert lines[2].startswith("4: file: there is no file") and lines[2].endswith("Did you mean 's.yaml'?")
    assert lines[3] == "5: names: a map does not fit here. Give a list."


def test_a_path_counts_from_the_file_and_may_have_backslashes(document, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/é.xml").touch()
    assert document(r"file: sub\é.xml").validate(Sample).file == tmp_path / "sub/é.xml"


def test_a_changed_value_is_blamed_on_the_option(document):
    changed = document("speed: 2\n")
    changed.set("speed", parse_value("fast"))
    with pytest.raises(InputError, match=r"^--set speed: 'fast' does not fit"):
        changed.validate(Sample)


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIAS_BOMB, "aliases repeat more than"),
        ("a: &a [*a]", "refers to no finished"),
        ("a: " + "[" * 60 + "]" * 60, "nested more than 50 deep"),
        ("a: !!python/tuple [1]", "tag .* is not allowed"),
        ("a:\n\tb: 1", "s.yaml:2: .*not tabs"),
        ("a: 1\n---\nb: 2", "a second document"),
        ("# nothing", "the file is empty"),
        ("#" * 20_000_001, "larger than the limit of 20 MB"),
    ],
    ids=["aliases", "cycle", "deep", "tag", "tab", "two", "empty", "large"],
)
def test_bombs_and_broken_files_are_refused(document, text, message):
    with pytest.raises(InputError, match=message):
        document(text)


TEXTS = st.text("a1.-: #'\"\\\n\t\0é\x85\u2028", max_size=6) | st.sampled_from(
    ["no", "007", "1e3", "08:30", "<<", "~", "true"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)


@given(VALUES)
def test_what_is_written_reads_back_the_same(value):
    assert load(dump_yaml({"key": value}), "text")[0] == {"key": value}


@given(st.text("a1: -[]{},&*!|>'\"#\n\t%?", max_size=30))
def test_any_text_is_read_or_refused(text):
    try:
        value = load(text, "text")[0]
    except InputError as error:
        assert error.place.startswith("text:")
    else:
        assert load(dump_yaml(value), "text")[0] == value


@pytest.mark.parametrize(
    ("text", "time_s"),
    [
        ("90", 90),
        ("25:10:15", 90615),
        ("12:05 am", 300),
        ("1h 30min", 5400),
        ("1,5 min", 90),
        ("8h30", 30600),
        ("08.30", 30600),
        ("8.30.15", 30615),
        ("8.30 pm", 73800),
        ("8 am", 28800),
        ("8:30 Uhr", 30600),
        ("8.30", 8.3),
        ("1.50 h", 5400),
    ],
)
def test_times_have_many_spellings(text, time_s):
    assert parse_time(text) == time_s


@pytest.mark.parametrize("text", ["", "-1", "8:75", "13:00 pm", "nan", "5 parsecs"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="not a time"):
        parse_time(text)
