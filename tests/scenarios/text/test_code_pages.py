import pytest

from federation.errors import InputError
from fedway.bundle import write_bundle
from scenarios.planning.load import load
from scenarios.planning.overrides import Overrides


def roads(names, more=""):
    nodes = ", ".join(f"n{n}: {{x: {100 * n}, y: 0}}" for n in range(len(names) + 1))
    links = "".join(f"    {name}: {{from: n{n}, to: n{n + 1}}}\n" for n, name in enumerate(names))
    return f"network:\n  nodes: {{{nodes}}}\n  links:\n{links}{more}"


def saved(folder, name, text, encoding):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Nørrebro", "Østerport", "Køge"]),
        ("cp1252", ["Genève", "Zürich"]),
        ("cp1250", ["Łódź", "Śródmieście", "Wrocław"]),
        ("cp1250", ["Győr", "Gödöllő", "Hódmezővásárhely"]),
        ("cp1251", ["Невский", "Садовая", "Литейный"]),
        ("cp1253", ["Σύνταγμα", "Ομόνοια", "Πειραιάς"]),
        ("cp932", ["東京駅", "表参道", "みなとみらい"]),
        ("gbk", ["人民广场", "南京东路", "中山公园"]),
        ("cp949", ["서울역", "강남대로", "시청"]),
    ],
)
def test_the_code_page_is_told_from_the_names_with_a_warning(tmp_path, encoding, names):
    scenario = load(saved(tmp_path, "s.yaml", roads(names), encoding))
    assert scenario.network.link_ids == names
    assert (
        f"code page {encoding} (first: {tmp_path / 's.yaml'}:4, '{names[0]}'" in scenario.notices.lines()[0]
    )


def test_a_name_in_a_unicode_file_settles_what_the_letters_cannot(tmp_path):
    saved(tmp_path, "c.csv", "link,time,end,count\nPlzeň,0,60,5", "cp1250")  # as Italian, Plzeò
    scenario = load(saved(tmp_path, "s.yaml", roads(["Plzeň"], "counts: c.csv"), "utf-8"))
    assert scenario.counts.fed_links == ["Plzeň"]


def test_all_files_get_one_code_page_though_the_first_tells_little(tmp_path):
    trips = "".join(f'<trip id="{name}" depart="0" from="Plzeň" to="Plzeň"/>' for name in ("Přerov", "Děčín"))
    saved(tmp_path, "r.xml", f"<routes>{trips}</routes>", "cp1250")
    scenario = load(saved(tmp_path, "s.yaml", roads(["Plzeň"], "demand: {sumo: r.xml}"), "cp1250"))
    assert (scenario.network.link_ids, scenario.demand.trip_ids) == (["Plzeň"], ["Přerov", "Děčín"])


@pytest.mark.parametrize(("encoding", "name"), [("cp1250", "Plzeň"), ("mac-roman", "Straße")])
def test_a_named_code_page_holds_without_a_warning(tmp_path, encoding, name):
    scenario = load(saved(tmp_path, "s.yaml", roads([name], f"encoding: {encoding}"), encoding))
    assert (scenario.network.link_ids, scenario.notices.lines()) == ([name], [])


def test_a_long_xml_file_is_read_whole_though_its_letters_straddle_the_chunks(tmp_path):
    names = [f"東京駅の表口{n}" for n in range(4000)]
    trips = "".join(f'<trip id="{name}" depart="0" from="a" to="a"/>' for name in names)
    saved(tmp_path, "r.xml", f"<routes>{trips}</routes>", "cp932")
    assert (
        load(saved(tmp_path, "s.yaml", roads(["a"], "demand: {sumo: r.xml}"), "ascii")).demand.trip_ids
        == names
    )


def test_a_stored_scenario_names_the_code_page_that_was_found(tmp_path):
    saved(tmp_path, "c.csv", "link,time,end,count\n" + "Проспект,0,60,5", "cp1251")
    scenario = load(saved(tmp_path, "s.yaml", roads(["Проспект"], "counts: c.csv"), "cp1251"))
    (tmp_path / "run").mkdir()
    assert "encoding: cp1251" in write_bundle(scenario, tmp_path / "run").read_text("utf-8")


@pytest.mark.parametrize(
    ("named", "words"), [("klingon", "not a code page"), ("utf-16", "not a code page"), ("cp1255", "neither")]
)
def test_a_code_page_that_does_not_fit_is_refused(tmp_path, named, words):
    with pytest.raises(InputError, match=words):
        load(saved(tmp_path, "s.yaml", roads(["Münster"]), "cp1252"), Overrides(settings={"encoding": named}))
