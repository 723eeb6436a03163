"""A small SUMO network, written out in full: a signalised fork, a footpath and a loop back to the start."""

NET = """<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20">
    <edge id=":j_0" function="internal">
        <lane id=":j_0_0" index="0" speed="10.00" length="10.00" shape="95,0 105,0"/>
    </edge>
    <edge id=":j_1" function="internal">
        <lane id=":j_1_0" index="0" speed="4.00" length="4.00" shape="95,3 99,3"/>
    </edge>
    <edge id=":j_3" function="internal">
        <lane id=":j_3_0" index="0" speed="8.00" length="8.00" shape="99,3 100,10"/>
    </edge>
    <edge id=":j_2" function="internal">
        <lane id=":j_2_0" index="0" speed="10.00" length="15.00" shape="100,-5 100,10"/>
    </edge>
    <edge id="in" from="w" to="j" priority="2">
        <lane id="in_0" index="0" speed="10.00" length="95.00" shape="0,0 95,0"/>
        <lane id="in_1" index="1" speed="10.00" length="95.00" shape="0,3 95,3"/>
    </edge>
    <edge id="side" from="s" to="j" priority="1">
        <lane id="side_0" index="0" allow="bus taxi" speed="10.00" length="95.00" shape="100,-100 100,-5"/>
    </edge>
    <edge id="east" from="j" to="e" priority="2">
        <lane id="east_0" index="0" speed="10.00" length="95.00" shape="105,0,2.5 200,0,3"/>
    </edge>
    <edge id="north" from="j" to="n" priority="1">
        <lane id="north_0" index="0" speed="10.00" length="90.00" shape="100,10 100,100"/>
    </edge>
    <edge id="back" from="n" to="w" priority="1">
        <lane id="back_0" index="0" speed="10.00" length="140.00" shape="100,100 0,0"/>
    </edge>
    <edge id="path" from="e" to="n">
        <lane id="path_0" index="0" allow="pedestrian" speed="2" length="140.00" shape="200,0 100,100"/>
    </edge>
    <tlLogic id="j" type="static" programID="0" offset="0">
        <phase duration="30" state="GGr"/>
        <phase duration="20" state="rrG"/>
    </tlLogic>
    <junction id="j" type="traffic_light" x="100" y="0" incLanes="in_0 in_1 side_0">
        <request index="0" response="000" foes="100" cont="0"/>
        <request index="1" response="000" foes="100" cont="1"/>
        <request index="2" response="011" foes="011" cont="0"/>
    </junction>
    <junction id="w" type="priority" x="0" y="0" incLanes="back_0"/>
    <junction id="s" type="dead_end" x="100" y="-100" incLanes=""/>
    <junction id="e" type="dead_end" x="200" y="0" incLanes="east_0"/>
    <junction id="n" type="priority" x="100" y="100" incLanes="north_0 path_0"/>
    <connection from="in" to="east" fromLane="0" toLane="0" via=":j_0_0" tl="j" linkIndex="0" dir="s"/>
    <connection from="in" to="north" fromLane="1" toLane="0" via=":j_1_0" tl="j" linkIndex="1" dir="l"/>
    <connection from="side" to="north" fromLane="0" toLane="0" via=":j_2_0" tl="j" linkIndex="2" state="o"/>
    <connection from="north" to="back" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from="back" to="in" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":j_1" to="north" fromLane="0" toLane="0" via=":j_3_0" dir="l" state="m"/>
</net>
"""


def write_scenario(folder, routes="", additional="", options="", net=NET):
    """The path of a .sumocfg. `routes` and `additional` begin on line 2 of their files."""
    (folder / "a.net.xml").write_text(net, encoding="utf-8")
    (folder / "a.rou.xml").write_text(f"<routes>\n{routes}\n</routes>\n", encoding="utf-8")
    (folder / "a.add.xml").write_text(f"<additional>\n{additional}\n</additional>\n", encoding="utf-8")
    files = '<net-file value="a.net.xml"/><route-files value="a.rou.xml"/><a value="a.add.xml"/>'
    path = folder / "a.sumocfg"
    path.write_text(f"<configuration><input>{files}</input>{options}</configuration>", encoding="utf-8")
    return path


def routes_of(scenario):
    """Each vehicle's links, as in an `edges` attribute."""
    names, demand = scenario.network.link_ids, scenario.demand
    return {
        name: " ".join(names[link] for link in demand.route(row)) for row, name in enumerate(demand.trip_ids)
    }
