import pytest

from federation.errors import InputError

YAML = """\
parameters:
  größe: 0.5
places: {no: 0, 007: 2}
transitions:
  hin: {rate: größe, servers: infinite, inputs: 007, outputs: no}
  zurück:
    rate: 1.5
    inputs: no
    outputs: 007
measures:
  belegt: "#no"
"""

PNPRO = """\
<?xml version="1.0" encoding="UTF-8"?>
<project name="p" version="121">
  <gspn name="first">
    <nodes>
      <template name="N" type="INTEGER"/>
      <constant consttype="REAL" name="wait" value="6.0"/>
      <place name="idle" marking="N/2"/><place name="busy"/>
      <transition name="start" type="EXP" delay="0.25"/>
      <transition name="end" type="GEN" delay="I[wait]" guard="#idle == 0"/>
    </nodes>
    <edges>
      <arc head="start" kind="INPUT" tail="idle"/><arc head="busy" kind="OUTPUT" tail="start"/>
      <arc head="end" kind="INPUT" tail="busy" mult="#busy"/>
      <arc head="idle" kind="OUTPUT" tail="end" mult="2"/>
    </edges>
  </gspn>
  <gspn name="second"><nodes/><edges/></gspn>
  <measures gspn-name="first">
    <assignments><assignment single-val="5" varname="N"/></assignments>
    <formulas><formula language="STAT"/><formula language="PERF" expr="P{#idle == 0}"/></formulas>
  </measures>
</project>
"""

PNML = """\
<?xml version="1.0" encoding="UTF-8"?>
<pnml><net>
  <definition id="mu" name="mu" expression="2.0"/>
  <place id="P0"><name><value>Gleis süd</value></name><capacity><value>3</value></capacity>
    <initialMarking><value>Default,1,Red,0</value></initialMarking></place>
  <transition id="T0"><timed><value>true</value></timed>
    <rate><value>1 + #(P0, Default)</value></rate></transition>
  <transition id="T1"><timed><value>True</value></timed><infiniteServer><value>true</value></infiniteServer>
    <rate><value>9</value></rate><toolspecific tool="PIPE" rateDefinition="mu"/></transition>
  <transition id="T2"><timed><value>true</value></timed><rate><value>1,5</value></rate></transition>
  <arc id="a" source="T0" target="P0"><inscription><value>Default,1</value></inscription></arc>
  <arc id="b" source="P0" target="T1"><type value="normal"/></arc>
  <arc id="c" source="P0" target="T2"><type value="inhibitor"/><inscription><value/></inscription></arc>
</net></pnml>
"""


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def test_philosophers_deadlock_after_the_published_time(ask, agrees, shared_data):
    agrees(ask(shared_data / "petri/philosophers.4.PNPRO", "time_to(deadlock)"), 550 / 101, error=0.02)


def test_readers_and_writers_queue_up_after_the_published_time(ask, agrees, shared_data):
    path, goal = shared_data / "petri/readers-writers.pnpro", "time_to(p_r + p_w + p_lan_r + p_lan_w > 4)"
    agrees(ask(path, goal, settings={"K": 5}, error=0.03), 263.0295996778164, error=0.03)
    with pytest.raises(InputError, match="--set K=VALUE"):
        ask(path, goal)


def test_gspn1_has_the_computed_steady_state(ask, agrees, shared_data):
    found = ask(shared_data / "petri/gspn1.xml", "#P3 == 2", "#P1 == 1", "#P1 == 2 and #P5 == 3")
    agrees(found, 0.053156146, 0.199335548, 0.747508306, error=0.05)


def test_simple_vanishing_has_the_computed_absorption(ask, agrees, shared_data):
    found = ask(shared_data / "petri/simple_vanishing.xml", "#5", "#6", "reach(#7)", "reach(#8 > 0)")
    agrees(found, 0.46875, 0.375, 0.09375, 0.0625, error=0.05)


def test_pnpro_brings_its_bindings_and_measures(ask, agrees, file):
    """The two tokens start after 2 + 4 on average, and then wait for 6."""
    found = ask(file("net.PNPRO", PNPRO))
    agrees(found, 0.5, error=0.01)
    assert found.summary["warnings"] == ["1 further nets in the file are left out (first: second)"]


def test_pnml_has_capacities_rate_definitions_and_inhibitors(ask, agrees, file):
    """A birth and death chain whose four states have the weights 1, 1/2, 1/4 and 1/8."""
    agrees(ask(file("net.xml", PNML), '#"Gleis süd"', "#T2"), 11 / 15, 1.5 * 8 / 15, error=0.02)
    assert list(ask(file("net.xml", PNML)).measures) == ["Gleis süd"]


def test_yaml_adds_parameters_and_measures_to_a_drawn_net(ask, agrees, file):
    file("net.PNPRO", PNPRO)
    agrees(
        ask(file("study.yaml", "net: .\\net.PNPRO\nparameters: {wait: 2}\nmeasures: {cycles: end}")), 1 / 8
    )


@pytest.mark.parametrize(("name", "text"), [("net.yaml", YAML), ("net.pnml", PNML)], ids=["yaml", "pnml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_give_the_same_result(ask, file, name, text, encoding):
    saved = text.replace("\n", "\r\n").replace("0.5", "0,5").replace("1.5", "1,5").encode(encoding)
    assert ask(file(name, saved)).measures == ask(file(name, text)).measures


def test_all_faults_of_a_net_come_at_once_with_their_lines(ask, file):
    text = YAML.replace("rate: größe", "rate: grösse").replace("inputs: no", "inputs: noo")
    with pytest.raises(InputError) as caught:
        ask(file("net.yaml", text))
    first, second = map(str, caught.value.faults)
    assert "net.yaml:5: transitions.hin.rate" in first and "Did you mean 'größe'" in first
    assert "net.yaml:8: transitions.zurück.inputs" in second and "Did you mean 'no'" in second


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.yaml", YAML.replace('"#no"', "#no"), "put the expression in quotes"),
        ("a.yaml", YAML.replace("outputs: 007", "output: 007"), "Did you mean 'outputs'"),
        ("a.yaml", YAML.replace("rate: 1.5", "rate: 1.5\n    delay: 2"), "more than one of"),
        ("a.yaml", YAML.replace("0.5", "2 * größe"), "depends on itself"),
        ("a.yaml", YAML.replace("007: 2", "007: 2.5"), "tokens comes to 2.5"),
        ("a.yaml", YAML.replace("hin:", "no:"), "'no' is used twice"),
        ("a.pnpro", PNPRO.replace("I[wait]", "Uniform[1, 2]"), "only deterministic"),
        ("a.pnpro", PNPRO.replace('name="busy"', 'name="busy" domain="C"'), "coloured nets"),
        ("a.pnpro", PNPRO.replace('head="start"', 'head="strat"'), "a.pnpro:12: .* Did you mean 'start'"),
        ("a.xml", PNML.replace("Red,0", "Red,2"), "classes 'Default' and 'Red'"),
        ("a.xml", PNML.replace("timed>", "other>"), "not a stochastic net"),
        ("a.xml", PNML.replace("<pnml>", '<!DOCTYPE pnml [<!ENTITY a "b">]><pnml>'), "entities"),
        ("a.xml", "<routes><route/></routes>", "holds no Petri net"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_refused_with_its_cause(ask, file, name, text, words):
    with pytest.raises(InputError, match=words):
        ask(file(name, text))
