import gzip
import weakref

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from lxml import etree

from federation.errors import InputError
from scenarios.text import xml_batches, xml_file
from scenarios.text.notices import Notices
from scenarios.text.xml_columns import TEXT

SPACE = st.sampled_from(["", " ", "\n  ", "\r\n", "\t", '<!-- a "<b>" -->', "<!--\n-->"])
VALUES = st.sampled_from(['""', '"1 2"', '"a>b"', '"é/>"', '"&amp;lt;"', '"it\'s"'])
UNUSUAL = st.sampled_from(["'x'", '"&#65;"', '"a\nb"'])


def written(tag, attributes, inside, space):
    start = tag + "".join(f" {key}={value}" for key, value in attributes.items())
    return (f"<{start}>{''.join(inside)}</{tag}>" if inside else f"<{start}/>") + space


def documents(values):
    attributes = st.dictionaries(st.sampled_from(["id", "x", "a.b"]), values, max_size=3)

    def elements(inside):
        return st.builds(written, st.sampled_from("ab"), attributes, inside, SPACE)

    trees = st.recursive(
        elements(st.just([])), lambda inner: elements(st.lists(inner, max_size=3)), max_leaves=6
    )
    return st.lists(trees, max_size=5).map(
        lambda parts: f'<?xml version="1.0"?>\n<root n="1">{"".join(parts)}</root>\n'
    )


def ours(path, notices=None):
    def tree(element):
        return element.tag, {k: v for k, v in element.items() if k != TEXT}, [*map(tree, element.children)]

    return [
        tree(one)
        for batch in xml_batches.batches(path, notices or Notices())
        for one in batch.top_level.elements()
    ]


def lxmls(element):
    return [(child.tag, dict(child.attrib), lxmls(child)) for child in element.iterchildren("*")]


@seed(1)
@settings(max_examples=150, deadline=None)
@given(text=documents(VALUES), size=st.sampled_from([40, 41, 64, 2**16]))
def test_plain_text_is_read_without_lxml_to_the_same_elements_and_lines(tmp_path_factory, text, size):
    path = tmp_path_factory.getbasetemp() / "plain.xml"
    path.write_bytes(text.encode())
    root = etree.fromstring(text.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(xml_batches, "children")  # the way back to lxml
        patch.setattr(xml_batches, "BATCH_CHARACTERS", size)
        patch.setattr(xml_file, "_CHUNK_BYTES", size)
        assert ours(path) == lxmls(root)
        lines = [line for batch in xml_batches.batches(path, Notices()) for line in batch.line.tolist()]
    assert lines == [element.sourceline for element in root.iterdescendants("*")]


@seed(2)
@settings(max_examples=150, deadline=None)
@given(
    text=documents(st.one_of(*[VALUES] * 9, UNUSUAL)),
    size=st.sampled_from([40, 2**16]),
    damage=st.none()
    | st.tuples(st.integers(22, 120), st.sampled_from(["", "<", '"', ">", "/", "&", "\1", "b"])),
)
def test_any_text_is_read_or_refused_as_by_lxml(tmp_path_factory, text, size, damage):
    if damage and "<!--" not in text:
        text = text[: damage[0]] + damage[1] + text[damage[0] + 1 :]
    path = tmp_path_factory.getbasetemp() / "any.xml"
    path.write_bytes(text.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xml_batches, "BATCH_CHARACTERS", size)
        patch.setattr(xml_file, "_CHUNK_BYTES", size)
        try:
            expected = lxmls(etree.fromstring(text.encode()))
        except etree.XMLSyntaxError:
            with pytest.raises(InputError, match="not well-formed"):
                ours(path)
        else:
            assert ours(path) == expected


def test_a_long_plain_file_needs_no_lxml_and_keeps_its_lines(tmp_path, monkeypatch):
    monkeypatch.delattr(xml_batches, "children")
    path = tmp_path / "long.xml"
    path.write_text("<!-- made\nby hand -->\n<r>\n" + '<a x="1">\n <b y="&lt;"/>\n</a>\n' * 30_000 + "</r>")
    lines = [
        line for batch in xml_batches.batches(path, Notices()) for line in batch.top_level.lines.tolist()
    ]
    assert lines == list(range(4, 90_004, 3))


@pytest.mark.parametrize(
    ("declared", "encoding", "warnings"),
    [("UTF-8", "utf-8-sig", 0), ("UTF-8", "utf-16", 0), ("ISO-8859-1", "latin-1", 0), ("UTF-8", "cp1252", 1)],
)
def test_encodings_give_the_same_text(tmp_path, declared, encoding, warnings):
    path, notices = tmp_path / "a.xml", Notices()
    path.write_bytes(f'<?xml version="1.0" encoding="{declared}"?><r><a id="Straße"/></r>'.encode(encoding))
    assert ours(path, notices) == [("a", {"id": "Straße"}, [])]
    assert len(notices.lines()) == warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'<!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><r><x y="&b;"/></r>', "defines XML entities"),
        (b'<!DOCTYPE r [<!ENTITY a SYSTEM "other.txt">]><r>&a;</r>', "defines XML entities"),
        (gzip.compress(b"<r>" + b" " * 20_000_000), "unpacks to over 400 times"),
        (gzip.compress(b"<r><a/></r>")[:-9], "gzip file is damaged"),
        (b"<r>" + b"<a>" * 5000 + b"</a>" * 5000 + b"</r>", "not well-formed"),
        (b'<r><a x="1" x="2"/></r>', "not well-formed"),
        (b"<r><a></b></r>", "not well-formed"),
        (b"", "not well-formed"),
    ],
    ids=["entities", "external", "gzip-bomb", "cut-gzip", "deep", "twice", "crossed", "empty"],
)
def test_bombs_and_broken_files_are_refused(tmp_path, content, message):
    (tmp_path / "a.xml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        ours(tmp_path / "a.xml")


def test_the_size_limit_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_file, "MAX_BYTES", 100)
    (tmp_path / "a.xml").write_text("<r>" + "<a/>" * 50 + "</r>")
    with pytest.raises(InputError, match="the file is over"):
        ours(tmp_path / "a.xml")


def test_a_batch_that_has_been_read_is_freed_without_the_garbage_collector(tmp_path):
    (path := tmp_path / "a.xml").write_text('<routes><vehicle id="a"/></routes>')
    read = list(xml_batches.batches(path, Notices()))
    assert read[0].top_level["id"].tolist() == ["a"]
    batch = weakref.ref(read[0])
    read.clear()
    assert batch() is None
