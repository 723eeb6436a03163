import pytest
from lxml import etree

from fom import MACRO, MESO, MICRO, TRAFFIC, Fom, FomError, InteractionClass, Parameter
from fom.export import to_xml

FOM = Fom((TRAFFIC,))
FLOW = {"link": "a", "volume": 0.5, "interval_s": 1.0, "speed_mps": 10}


@pytest.mark.parametrize("volume", [-1, float("nan"), float("inf"), "1", True, None])
def test_a_field_that_does_not_fit_is_named(volume):
    kind = FOM.classes["traffic.macro.flow"]
    kind.check([FLOW])
    with pytest.raises(FomError, match="field 'volume'"):
        kind.check([FLOW, FLOW | {"volume": volume}])


def test_a_class_has_exactly_one_key():
    with pytest.raises(FomError, match="exactly one key"):
        InteractionClass("note", (Parameter("value", "float"),))


def test_the_way_from_macro_to_micro_leads_through_meso():
    assert FOM.path(MACRO, MICRO) == [MACRO, MESO, MICRO] == FOM.path(MICRO, MACRO)[::-1]


def test_a_model_survives_the_bus():
    narrowed = FOM.narrowed([MESO], ["b", "a"])
    assert Fom.from_dict(narrowed.to_dict()) == narrowed
    assert list(narrowed.layers) == [MESO]


def test_the_export_is_ieee_1516_2010_and_declares_every_type_that_it_uses():
    root = etree.fromstring(to_xml(FOM.narrowed([MACRO, MESO], ["<b>&"]), "a <name>").encode())
    names = {"h": "http://standards.ieee.org/IEEE1516-2010"}

    def texts(path):
        return {str(text) for text in root.xpath(f"{path}/text()", namespaces=names)}

    assert texts("h:modelIdentification/h:name") == {"a <name>"}
    assert {"HLAinteractionRoot", "traffic", "macro", "flow", "room"} <= texts("//h:interactionClass/h:name")
    assert "lane" not in texts("//h:parameter/h:name")
    own = {name for name in texts("//h:parameter/h:dataType") if not name.startswith("HLA")}
    assert own
    assert own <= texts("h:dataTypes/*/*/h:name")
