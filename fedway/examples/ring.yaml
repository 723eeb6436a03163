format: 1
name: ring
description: |
  The ring road of Gütlein and Djanatliev (2019): 840 cars drive one lap through micro, meso and macro.
  Six flows of one car each 15 s start about ten minutes apart, so the traffic grows in steps.
end: 3600

network:
  nodes:
    n1: {x: 0, y: 200}
    n2: {x: 0, y: 100}
    n3: {x: 100, y: 0}
    n4: {x: 200, y: 0}
    n5: {x: 300, y: 100}
    n6: {x: 300, y: 200}
    n7: {x: 200, y: 300}
    n8: {x: 100, y: 300}
  links:
    a: {from: n1, to: n2, lanes: 2, speed: 13.89}
    b: {from: n2, to: n3, lanes: 2, speed: 13.89}
    c: {from: n3, to: n4, lanes: 2, speed: 13.89}
    d: {from: n4, to: n5, lanes: 2, speed: 13.89}
    e: {from: n5, to: n6, lanes: 2, speed: 13.89}
    f: {from: n6, to: n7, lanes: 2, speed: 13.89}
    g: {from: n7, to: n8, lanes: 2, speed: 13.89}
    h: {from: n8, to: n1, lanes: 2, speed: 13.89}

demand:
  types:
    car: {length: 2.5, min_gap: 2.5, max_speed: 14, sigma: 0}
  flows:
    flow0: {begin: 1, period: 15, type: car, route: &lap [a, b, c, d, e, f, g, h]}
    flow1: {begin: 605, period: 15, type: car, route: *lap}
    flow2: {begin: 1203, period: 15, type: car, route: *lap}
    flow3: {begin: 1813, period: 15, type: car, route: *lap}
    flow4: {begin: 2409, period: 15, type: car, route: *lap}
    flow5: {begin: 3000, period: 15, type: car, route: *lap}

# A lap passes all four translators: micro > meso > macro > meso > micro.
federates:
  micro: {implementation: micro, region: {links: [a, h]}}
  meso: {implementation: meso, region: {links: [b, c, f, g]}}
  # As in the paper, only anonymous flow enters and leaves it, and comes out as stand-ins.
  macro: {implementation: macro, parameters: {manifest: false}}
