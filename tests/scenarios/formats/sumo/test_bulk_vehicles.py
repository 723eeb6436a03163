import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from scenarios.formats.sumo.bulk_vehicles import NameTable


@seed(3)
@given(names=st.lists(st.text("ab#é", min_size=1, max_size=20), min_size=2, unique=True), data=st.data())
def test_the_name_table_finds_what_a_dict_would(names, data):
    unknown, *known = names
    texts = data.draw(st.lists(st.lists(st.sampled_from(known), max_size=4), min_size=1, max_size=4))
    table = NameTable(known)
    numbers, counts = table.find([" ".join(text) for text in texts])
    assert numbers.tolist() == [known.index(name) for text in texts for name in text]
    assert counts.tolist() == [len(text) for text in texts]
    with pytest.raises(KeyError):
        table.find([f"{known[0]} {unknown}"])
