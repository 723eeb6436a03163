import pytest

from federation.errors import InputError
from fedway.simulation import load
from tests.support.corridor import LEVELS, all_arrived, corridor, passed, run, with_flow


def counts_file(folder, by_link, interval_s=60):
    rows = [f"{link},{n * interval_s},{one}" for link, own in by_link.items() for n, one in enumerate(own)]
    (path := folder / "counts.csv").write_text("\n".join(["link,time,count", *rows]))
    return str(path)


def fork(**keys):
    """A link `in`, then `mid`, which parts into a wide road `ahead` and a narrow one `aside`."""
    places = {"a": (0, 0), "b": (200, 0), "c": (400, 0), "d": (600, 0), "e": (400, -200)}
    links = {
        "in": {"from": "a", "to": "b"},
        "mid": {"from": "b", "to": "c"},
        "ahead": {"from": "c", "to": "d", "lanes": 3},
        "aside": {"from": "c", "to": "e"},
    }
    nodes = {name: {"x": x, "y": y} for name, (x, y) in places.items()}
    return {"network": {"nodes": nodes, "links": links}, **keys}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("lanes", [1, 3])
def test_counts_at_a_free_entry_come_out_within_one_vehicle_an_interval(tmp_path, level, lanes):
    counts = [lanes * count for count in (7, 22, 0, 1, 18)]
    outcome = run(corridor([200, 200], lanes, level, counts=counts_file(tmp_path, {"l0": counts})))
    assert [passed(outcome, "l0", 60 * n, 60 * n + 60) for n in range(5)] == pytest.approx(counts, abs=1)
    assert outcome.summary["vehicles"] == all_arrived(sum(counts))
    assert outcome.tables["trips"]["state"] == ["arrived"] * sum(counts)
    assert outcome.summary["mean_trip_s"] == pytest.approx(400 / 15, rel=0.15)


@pytest.mark.parametrize("level", LEVELS)
def test_counts_wait_before_a_blocked_entry_and_none_is_lost(tmp_path, level):
    file, incident = counts_file(tmp_path, {"l0": [20, 20, 20]}), {"link": "l0", "begin": 0, "end": 200}
    scenario = corridor([75, 200], 1, level, counts=file, incidents=[incident])
    blocked = run(scenario, end=180).summary["vehicles"]
    assert (blocked["loaded"], blocked["arrived"]) == (60, 0)
    assert blocked["running"] == pytest.approx(10, abs=2)
    assert blocked["waiting"] == pytest.approx(60 - blocked["running"])
    summary = run(scenario).summary
    assert summary["vehicles"] == all_arrived(60)
    assert summary["counts_wait_s"] > 60


@pytest.mark.parametrize("owners", [("macro", "meso"), ("meso", "micro"), ("meso", "meso"), ("macro",) * 2])
def test_counts_add_to_the_demand_that_passes_their_link(tmp_path, owners):
    scenario = corridor([200] * 3, 2, [*owners, owners[1]], counts=counts_file(tmp_path, {"l1": [10, 10]}))
    outcome = run(with_flow(scenario, 0.1, 120))
    assert passed(outcome, "l2") == pytest.approx(32)
    assert outcome.summary["vehicles"] == all_arrived(32)
    assert len(outcome.tables["trips"]["vehicle"]) == 32


@pytest.mark.parametrize("level", ["macro", "meso"])
def test_counts_further_on_set_the_turning_shares_and_are_not_fed_again(tmp_path, level):
    file = counts_file(tmp_path, {"in": [20] * 5, "mid": [20] * 5, "ahead": [4] * 5, "aside": [16] * 5})
    outcome = run(fork(counts=file), level=level)
    assert outcome.summary["vehicles"] == all_arrived(100)
    assert passed(outcome, "aside") == pytest.approx(80, abs=1)


@pytest.mark.parametrize(("planned", "aside"), [(0, 1 / 4), (1, (1 + 5 / 4) / 6), (95, (95 + 5 / 4) / 100)])
def test_routes_follow_the_size_of_the_exits_until_the_demand_knows_better(tmp_path, planned, aside):
    flows = {"f": {"number": planned, "end": 900, "route": ["in", "mid", "aside"]}}
    outcome = run(
        fork(counts=counts_file(tmp_path, {"in": [10] * 10}), demand={"flows": flows}), level="meso"
    )
    assert passed(outcome, "aside") - planned == pytest.approx(100 * aside, abs=2)


@pytest.mark.parametrize("level", ["macro", "meso"])
def test_links_fed_one_behind_the_other_each_carry_their_own_count(tmp_path, level):
    file = counts_file(tmp_path, {"l0": [12, 12], "l2": [5, 5]})
    outcome = run(corridor([200] * 4, 1, level, counts={"file": file, "links": ["l0", "l2"]}))
    assert [passed(outcome, f"l{n}") for n in range(4)] == pytest.approx([24, 24, 10, 10])


def test_counts_on_a_closed_ring_drive_one_lap(tmp_path):
    file = counts_file(tmp_path, {"c": [10, 10], "g": [10, 10]})
    outcome = run("ring", settings={"counts": file, "demand.scale": 0}, end=240)
    assert [passed(outcome, link) for link in "abcdefgh"] == pytest.approx([20] * 8)
    assert outcome.summary["vehicles"] == all_arrived(20)


def test_fractions_carry_over_to_whole_vehicles(tmp_path):
    outcome = run(corridor([200], 1, "meso", counts=counts_file(tmp_path, {"l0": [0.4] * 6})))
    assert outcome.summary["vehicles"] == all_arrived(2)


def test_with_no_links_the_counts_only_serve_to_compare(tmp_path):
    outcome = run(corridor([200], counts={"file": counts_file(tmp_path, {"l0": [5, 5]}), "links": []}))
    assert list(outcome.summary["federates"]) == ["macro"]
    assert outcome.tables["counts"]["count"] == [5, 5]


@pytest.mark.parametrize(
    ("keys", "words"), [({"links": ["l1"]}, "no count lies on 'l1'"), ({"type": "cat"}, "Did you mean 'car'")]
)
def test_a_wrong_key_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load(corridor([200, 200], counts={"file": counts_file(tmp_path, {"l0": [5, 5]}), **keys}))


def test_the_federate_without_counts_says_where_they_go():
    scenario = corridor([200])
    scenario["federates"]["counts"] = {"implementation": "counts", "exits": ["l0"]}
    with pytest.raises(InputError, match="under the key `counts`"):
        run(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
def test_wildau_runs_on_its_source_detectors_alone(shared_data, level):
    folder = shared_data / "road" / "wildau"
    counts = {"file": folder / "fahrzeuganzahl", "detectors": folder / "detectors.xml", "interval": 7010}
    outcome = run({"network": {"sumo": folder / "Netzmodell2.net.xml"}, "counts": counts}, level=level)
    measured = outcome.tables["counts"]
    fed = {link: n for link, n, fed in zip(*map(measured.get, ("link", "count", "fed")), strict=True) if fed}
    assert len(fed) == 5
    assert {link: passed(outcome, link) for link in fed} == pytest.approx(fed)
    assert outcome.summary["vehicles"] == all_arrived(sum(fed.values()))
