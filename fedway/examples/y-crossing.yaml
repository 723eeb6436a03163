format: 1
name: y-crossing
description: |
  The tram junction of Huang, Seck and Verbraeck (2015, Example 5), with its check table. The paper's figure is
  not reproduced here, so the lengths and the timetable are ours. Line 2 has priority.

# Route 1 leads from A to F over the trailing point TP, and route 2 from B to F over the crossing CP and TP.
# Route 3 leads from C to D over the facing point FP and CP, and route 4 from C to E over FP.
rail:
  tracks:
    A: {from: [-340, 0], to: [-300, 0], speed: 50 km/h}
    from_A: {from: [-300, 0], to: [-20, 0], speed: 50 km/h, on_sight: true}
    B: {from: [-240, 246], to: [-212, 218], speed: 50 km/h}
    from_B: {from: [-212, 218], to: [-14, 20], speed: 50 km/h, on_sight: true}
    C: {from: [340, 4], to: [300, 4], speed: 50 km/h}
    from_C: {from: [300, 4], to: [20, 4], speed: 50 km/h, on_sight: true}
    D: {from: [-10, 24], to: [-208, 222], speed: 50 km/h, on_sight: true}
    E: {from: [-20, 4], to: [-300, 4], speed: 50 km/h, on_sight: true}
    F: {from: [20, 0], to: [300, 0], speed: 50 km/h, on_sight: true}
  routes:
    - {from: A, to: from_A}
    - {from: B, to: from_B}
    - {from: C, to: from_C}
    - {from: from_A, to: F, switches: [TP], speed: 25 km/h}
    - {from: from_B, to: F, switches: [CP, TP], speed: 15 km/h}
    - {from: from_C, to: D, switches: [FP, CP], speed: 15 km/h}
    - {from: from_C, to: E, switches: [FP], speed: 25 km/h}

  types:
    tram: {length: 30, speed: 50 km/h, acceleration: 1.0, braking: 1.2, dwell: 10, delay_probability: 1, delay_mean: 30}
    rapid:
      {length: 37, speed: 50 km/h, acceleration: 1.1, braking: 1.2, dwell: 10, delay_probability: 1, delay_mean: 30,
       weight: 2}
  approach: 5
  punctual: 60
  trains:
    - {id: 1-east, line: "1", type: tram, count: 30, every: 120, calls: [{track: A, departure: 0}, {track: F}]}
    - {id: 2-east, line: "2", type: rapid, count: 24, every: 150, calls: [{track: B, departure: 0}, {track: F}]}
    - {id: 2-west, line: "2", type: rapid, count: 24, every: 150, calls: [{track: C, departure: 0}, {track: D}]}
    - {id: 1-west, line: "1", type: tram, count: 30, every: 120, calls: [{track: C, departure: 30}, {track: E}]}

federates:
  micro: {implementation: micro-rail}
