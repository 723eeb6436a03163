format: 1
name: town
description: |
  A market town in the morning peak: micro in the old centre, meso around it, macro in the suburbs.
  Signals control the main roads, and side streets give way. The town is invented.
  An accident closes the road in from the east for ten minutes, and the meso federate tries diversions and
  signal plans in copies of itself. With --set rns.max_level=0, traffic waits instead.

federates:
  micro: {implementation: micro, region: {box: [-400, -330, 400, 330]}}
  meso: {implementation: meso, region: {box: [-920, -680, 920, 680]}}
  macro: {implementation: macro}

incidents:
  - {link: -east3, begin: 10 min, end: 20 min}

rns: {max_level: 1, replications: 5, lookahead_s: 900}

demand:
  types:
    car: {class: passenger}
    van: {class: delivery}
    lorry: {class: truck}
  random_trips:
    local: {end: 30 min, per_hour: 2600, poisson: true, type: {car: 9, van: 1}, min_distance: 700, fringe: 4}
  flows:
    eastbound: {end: 30 min, per_hour: 300, from: -west5, to: east5, type: {car: 9, lorry: 1}}
    westbound: {end: 30 min, per_hour: 240, from: -east5, to: west5, type: {car: 9, lorry: 1}}
    southbound: {end: 30 min, per_hour: 240, from: -north5, to: south5, type: car}
    northbound: {end: 30 min, per_hour: 180, from: -south5, to: north5, type: car}

network:
  nodes:
    market: {x: 0, y: 0, signal: {actuated: true}}
    a0: {x: 337, y: 22, control: signal}
    a1: {x: 221, y: 200}
    a2: {x: -1, y: 250, control: signal}
    a3: {x: -227, y: 150}
    a4: {x: -280, y: -3, control: signal}
    a5: {x: -213, y: -217}
    a6: {x: 10, y: -231, control: signal}
    a7: {x: 199, y: -142}
    b0: {x: 590, y: 25, control: signal}
    b1: {x: 530, y: 237}
    b2: {x: 380, y: 329, control: signal}
    b3: {x: 181, y: 394}
    b4: {x: -36, y: 410, control: signal}
    b5: {x: -262, y: 395}
    b6: {x: -406, y: 257, control: signal}
    b7: {x: -471, y: 145}
    b8: {x: -561, y: -14, control: signal}
    b9: {x: -540, y: -212}
    b10: {x: -422, y: -362, control: signal}
    b11: {x: -173, y: -424}
    b12: {x: 56, y: -413, control: signal}
    b13: {x: 204, y: -346}
    b14: {x: 360, y: -277, control: signal}
    b15: {x: 529, y: -136}
    c0: {x: 892, y: 92, control: signal}
    c1: {x: 848, y: 263}
    c2: {x: 728, y: 424}
    c3: {x: 520, y: 532}
    c4: {x: 334, y: 582}
    c5: {x: 138, y: 616}
    c6: {x: -81, y: 652, control: signal}
    c7: {x: -316, y: 608}
    c8: {x: -477, y: 511}
    c9: {x: -631, y: 366}
    c10: {x: -722, y: 265}
    c11: {x: -793, y: 103}
    c12: {x: -805, y: -57, control: signal}
    c13: {x: -830, y: -267}
    c14: {x: -747, y: -432}
    c15: {x: -603, y: -580}
    c16: {x: -348, y: -652}
    c17: {x: -143, y: -644}
    c18: {x: 69, y: -611, control: signal}
    c19: {x: 265, y: -507}
    c20: {x: 410, y: -431}
    c21: {x: 584, y: -377}
    c22: {x: 738, y: -272}
    c23: {x: 853, y: -118}
    d0: {x: 1245, y: 178}
    d1: {x: 1129, y: 387}
    d2: {x: 963, y: 611}
    d3: {x: 676, y: 737}
    d4: {x: 404, y: 846}
    d5: {x: 113, y: 868}
    d6: {x: -190, y: 881}
    d7: {x: -463, y: 796}
    d8: {x: -662, y: 653}
    d9: {x: -845, y: 517}
    d10: {x: -975, y: 314}
    d11: {x: -1084, y: 87}
    d12: {x: -1131, y: -126}
    d13: {x: -1110, y: -394}
    d14: {x: -963, y: -622}
    d15: {x: -734, y: -833}
    d16: {x: -444, y: -914}
    d17: {x: -121, y: -918}
    d18: {x: 157, y: -834}
    d19: {x: 386, y: -682}
    d20: {x: 620, y: -587}
    d21: {x: 817, y: -482}
    d22: {x: 1015, y: -327}
    d23: {x: 1205, y: -84}
    east: {x: 1655, y: 300}
    northeast: {x: 863, y: 1064}
    north: {x: -306, y: 1170}
    west: {x: -1504, y: -250}
    southwest: {x: -953, y: -1172}
    south: {x: 309, y: -1090}
    e0: {x: 1296, y: 592}
    e1: {x: 36, y: 1048}
    e2: {x: -1227, y: 284}
    e3: {x: -1111, y: -834}
    e4: {x: -31, y: -1056}
    e5: {x: 1298, y: -288}
  links:
    # Roads out of town
    east1: {from: market, to: a0, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    east2: {from: a0, to: b0, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    east3: {from: b0, to: c0, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    east4: {from: c0, to: d0, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    east5: {from: d0, to: east, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    northeast1: {from: a1, to: b2, two_way: true, speed: 50 km/h, priority: 1}
    northeast2: {from: b2, to: c3, two_way: true, speed: 50 km/h, priority: 1}
    northeast3: {from: c3, to: d3, two_way: true, speed: 50 km/h, priority: 1}
    northeast4: {from: d3, to: northeast, two_way: true, speed: 50 km/h, priority: 1}
    north1: {from: market, to: a2, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    north2: {from: a2, to: b4, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    north3: {from: b4, to: c6, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    north4: {from: c6, to: d6, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    north5: {from: d6, to: north, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    northwest1: {from: a3, to: b6, two_way: true, speed: 50 km/h, priority: 1}
    northwest2: {from: b6, to: c9, two_way: true, speed: 50 km/h, priority: 1}
    northwest3: {from: c9, to: d9, two_way: true, speed: 50 km/h, priority: 1}
    west1: {from: market, to: a4, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    west2: {from: a4, to: b8, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    west3: {from: b8, to: c12, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    west4: {from: c12, to: d12, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    west5: {from: d12, to: west, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    southwest1: {from: a5, to: b10, two_way: true, speed: 50 km/h, priority: 1}
    southwest2: {from: b10, to: c15, two_way: true, speed: 50 km/h, priority: 1}
    southwest3: {from: c15, to: d15, two_way: true, speed: 50 km/h, priority: 1}
    southwest4: {from: d15, to: southwest, two_way: true, speed: 50 km/h, priority: 1}
    south1: {from: market, to: a6, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    south2: {from: a6, to: b12, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    south3: {from: b12, to: c18, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    south4: {from: c18, to: d18, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    south5: {from: d18, to: south, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    southeast1: {from: a7, to: b14, two_way: true, speed: 50 km/h, priority: 1}
    southeast2: {from: b14, to: c21, two_way: true, speed: 50 km/h, priority: 1}
    southeast3: {from: c21, to: d21, two_way: true, speed: 50 km/h, priority: 1}
    # The old wall
    wall1: {from: a0, to: a1, two_way: true, speed: 30 km/h}
    wall2: {from: a1, to: a2, two_way: true, speed: 30 km/h}
    wall3: {from: a2, to: a3, two_way: true, speed: 30 km/h}
    wall4: {from: a3, to: a4, two_way: true, speed: 30 km/h}
    wall5: {from: a4, to: a5, two_way: true, speed: 30 km/h}
    wall6: {from: a5, to: a6, two_way: true, speed: 30 km/h}
    wall7: {from: a6, to: a7, two_way: true, speed: 30 km/h}
    wall8: {from: a7, to: a0, two_way: true, speed: 30 km/h}
    # The ring road
    ring1: {from: b0, to: b1, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring2: {from: b1, to: b2, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring3: {from: b2, to: b3, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring4: {from: b3, to: b4, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring5: {from: b4, to: b5, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring6: {from: b5, to: b6, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring7: {from: b6, to: b7, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring8: {from: b7, to: b8, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring9: {from: b8, to: b9, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring10: {from: b9, to: b10, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring11: {from: b10, to: b11, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring12: {from: b11, to: b12, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring13: {from: b12, to: b13, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring14: {from: b13, to: b14, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring15: {from: b14, to: b15, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    ring16: {from: b15, to: b0, two_way: true, lanes: 2, speed: 50 km/h, priority: 2}
    # Residential streets
    park1: {from: c0, to: c1, two_way: true, speed: 30 km/h}
    park2: {from: c1, to: c2, two_way: true, speed: 30 km/h}
    park3: {from: c2, to: c3, two_way: true, speed: 30 km/h}
    park4: {from: c3, to: c4, two_way: true, speed: 30 km/h}
    park6: {from: c5, to: c6, two_way: true, speed: 30 km/h}
    park7: {from: c6, to: c7, two_way: true, speed: 30 km/h}
    park8: {from: c7, to: c8, two_way: true, speed: 30 km/h}
    park9: {from: c8, to: c9, two_way: true, speed: 30 km/h}
    park10: {from: c9, to: c10, two_way: true, speed: 30 km/h}
    park11: {from: c10, to: c11, two_way: true, speed: 30 km/h}
    park12: {from: c11, to: c12, two_way: true, speed: 30 km/h}
    park13: {from: c12, to: c13, two_way: true, speed: 30 km/h}
    park15: {from: c14, to: c15, two_way: true, speed: 30 km/h}
    park16: {from: c15, to: c16, two_way: true, speed: 30 km/h}
    park17: {from: c16, to: c17, two_way: true, speed: 30 km/h}
    park18: {from: c17, to: c18, two_way: true, speed: 30 km/h}
    park19: {from: c18, to: c19, two_way: true, speed: 30 km/h}
    park20: {from: c19, to: c20, two_way: true, speed: 30 km/h}
    park21: {from: c20, to: c21, two_way: true, speed: 30 km/h}
    park22: {from: c21, to: c22, two_way: true, speed: 30 km/h}
    park23: {from: c22, to: c23, two_way: true, speed: 30 km/h}
    park24: {from: c23, to: c0, two_way: true, speed: 30 km/h}
    edge1: {from: d0, to: d1, two_way: true, speed: 30 km/h}
    edge2: {from: d1, to: d2, two_way: true, speed: 30 km/h}
    edge3: {from: d2, to: d3, two_way: true, speed: 30 km/h}
    edge4: {from: d3, to: d4, two_way: true, speed: 30 km/h}
    edge5: {from: d4, to: d5, two_way: true, speed: 30 km/h}
    edge6: {from: d5, to: d6, two_way: true, speed: 30 km/h}
    edge7: {from: d6, to: d7, two_way: true, speed: 30 km/h}
    edge9: {from: d8, to: d9, two_way: true, speed: 30 km/h}
    edge10: {from: d9, to: d10, two_way: true, speed: 30 km/h}
    edge12: {from: d11, to: d12, two_way: true, speed: 30 km/h}
    edge13: {from: d12, to: d13, two_way: true, speed: 30 km/h}
    edge14: {from: d13, to: d14, two_way: true, speed: 30 km/h}
    edge15: {from: d14, to: d15, two_way: true, speed: 30 km/h}
    edge16: {from: d15, to: d16, two_way: true, speed: 30 km/h}
    edge17: {from: d16, to: d17, two_way: true, speed: 30 km/h}
    edge18: {from: d17, to: d18, two_way: true, speed: 30 km/h}
    edge19: {from: d18, to: d19, two_way: true, speed: 30 km/h}
    edge21: {from: d20, to: d21, two_way: true, speed: 30 km/h}
    edge22: {from: d21, to: d22, two_way: true, speed: 30 km/h}
    edge24: {from: d23, to: d0, two_way: true, speed: 30 km/h}
    lane1: {from: b1, to: c1, two_way: true, speed: 30 km/h}
    lane2: {from: c1, to: d1, two_way: true, speed: 30 km/h}
    lane3: {from: c2, to: d2, two_way: true, speed: 30 km/h}
    lane4: {from: b3, to: c5, two_way: true, speed: 30 km/h}
    lane6: {from: c5, to: d5, two_way: true, speed: 30 km/h}
    lane7: {from: b5, to: c7, two_way: true, speed: 30 km/h}
    lane8: {from: c7, to: d7, two_way: true, speed: 30 km/h}
    lane9: {from: c8, to: d8, two_way: true, speed: 30 km/h}
    lane10: {from: b7, to: c11, two_way: true, speed: 30 km/h}
    lane11: {from: c10, to: d10, two_way: true, speed: 30 km/h}
    lane12: {from: c11, to: d11, two_way: true, speed: 30 km/h}
    lane13: {from: b9, to: c13, two_way: true, speed: 30 km/h}
    lane14: {from: c13, to: d13, two_way: true, speed: 30 km/h}
    lane15: {from: c14, to: d14, two_way: true, speed: 30 km/h}
    lane16: {from: b11, to: c17, two_way: true, speed: 30 km/h}
    lane17: {from: c16, to: d16, two_way: true, speed: 30 km/h}
    lane19: {from: b13, to: c19, two_way: true, speed: 30 km/h}
    lane20: {from: c19, to: d19, two_way: true, speed: 30 km/h}
    lane21: {from: c20, to: d20, two_way: true, speed: 30 km/h}
    lane22: {from: b15, to: c23, two_way: true, speed: 30 km/h}
    lane23: {from: c22, to: d22, two_way: true, speed: 30 km/h}
    lane24: {from: c23, to: d23, two_way: true, speed: 30 km/h}
    close1: {from: d1, to: e0, two_way: true, speed: 30 km/h}
    close2: {from: d5, to: e1, two_way: true, speed: 30 km/h}
    close3: {from: d10, to: e2, two_way: true, speed: 30 km/h}
    close4: {from: d14, to: e3, two_way: true, speed: 30 km/h}
    close5: {from: d17, to: e4, two_way: true, speed: 30 km/h}
    close6: {from: d22, to: e5, two_way: true, speed: 30 km/h}
