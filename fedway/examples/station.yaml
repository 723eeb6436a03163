format: 1
name: station
description: |
  The case of Diviš and Kavička (2021): 46 trains pass a junction station, with random entry delays.
  Nested simulations choose their tracks, and whether a slower train lets a faster one go first.
  Trains, delays, weights and priority lists are the paper's. Its figures are not reproduced here, so the
  layout and the timetable are designed to fit its text.
begin: "07:50"

#                     ,-- 8 --.
#                    /--- 6 ---\
#                   /---- 4 ----\
#   West <-- W2 ---+----- 2 -----+--- E2 <-- East
#   West --> W1 ---+----- 1 -----+--- E1 --> East
#  South <-> S1 ---+----- 3 ----'
rail:
  timetable: station.csv
  types:
    express: {length: 202, speed: 140 km/h, acceleration: 0.5, braking: 0.6, dwell: 60,
              weight: 1.8, delay_probability: 0.5, delay_mean: 420}
    regional: {length: 158, speed: 120 km/h, acceleration: 0.8, braking: 0.7, dwell: 30,
               weight: 1.0, delay_probability: 0.33, delay_mean: 270}
    branch: {length: 79, speed: 100 km/h, acceleration: 0.6, braking: 0.7, dwell: 30,
             weight: 1.0, delay_probability: 0.33, delay_mean: 270}
    cargo: {length: 336, speed: 90 km/h, acceleration: 0.25, braking: 0.4,
            weight: 0.2, delay_probability: 0.5, delay_mean: 1800}

  tracks:
    West1: {from: [-400, 0], to: [0, 0], speed: 140 km/h, station: West}
    West2: {from: [400, 5], to: [0, 5], speed: 140 km/h, station: West}
    W1: {from: [0, 0], to: [9500, 0], speed: 140 km/h, blocks: 7}
    W2: {from: [9500, 5], to: [400, 5], speed: 140 km/h, blocks: 7}
    East1: {from: [19600, 0], to: [20000, 0], speed: 140 km/h, station: East}
    East2: {from: [20400, 5], to: [20000, 5], speed: 140 km/h, station: East}
    E1: {from: [10500, 0], to: [19600, 0], speed: 140 km/h, blocks: 7}
    E2: {from: [20000, 5], to: [10500, 5], speed: 140 km/h, blocks: 7}
    South1: {from: [2800, -4805], to: [3000, -4805], speed: 50 km/h, station: South}
    South2: {from: [3000, -4800], to: [2800, -4800], speed: 50 km/h, station: South}
    S1: {from: [3100, -4800], to: [9500, -10], length: 8 km, speed: 80 km/h, blocks: 2, two_way: true}
    3: {from: [9800, -10], to: [10200, -10], speed: 80 km/h, two_way: true, station: Central, platform: 300}
    1: {from: [9800, 0], to: [10200, 0], speed: 140 km/h, two_way: true, station: Central, platform: 300}
    2: {from: [9800, 5], to: [10200, 5], speed: 140 km/h, two_way: true, station: Central, platform: 300}
    4: {from: [9800, 15], to: [10200, 15], speed: 50 km/h, two_way: true, station: Central, platform: 300}
    6: {from: [9800, 20], to: [10200, 20], speed: 50 km/h, two_way: true, station: Central}
    8: {from: [9800, 25], to: [10200, 25], speed: 50 km/h, two_way: true, station: Central}

  # Each throat is a ladder with a group of switches in line with each track: w3, w1, w2 and so on.
  # A route locks every group that it crosses, and is slow unless it goes straight on.
  routes:
    - {from: West1, to: W1}
    - {from: W2, to: West2}
    - {from: East2, to: E2}
    - {from: E1, to: East1}
    - {from: South1, to: S1, switches: [s]}
    - {from: S1, to: South2, switches: [s]}
    - {from: W1, to: 1, switches: [w1]}
    - {from: W1, to: 2, switches: [w1, w2], speed: 50 km/h}
    - {from: W1, to: 3, switches: [w3, w1], speed: 50 km/h}
    - {from: W1, to: 4, switches: [w1, w2, w4], speed: 50 km/h}
    - {from: W1, to: 6, switches: [w1, w2, w4, w6], speed: 50 km/h}
    - {from: W1, to: 8, switches: [w1, w2, w4, w6, w8], speed: 50 km/h}
    - {from: 1, to: W2, switches: [w1, w2], speed: 50 km/h}
    - {from: 2, to: W2, switches: [w2]}
    - {from: 3, to: W2, switches: [w3, w1, w2], speed: 50 km/h}
    - {from: 4, to: W2, switches: [w2, w4], speed: 50 km/h}
    - {from: 6, to: W2, switches: [w2, w4, w6], speed: 50 km/h}
    - {from: 8, to: W2, switches: [w2, w4, w6, w8], speed: 50 km/h}
    - {from: S1, to: 1, switches: [w3, w1], speed: 50 km/h}
    - {from: S1, to: 2, switches: [w3, w1, w2], speed: 50 km/h}
    - {from: S1, to: 3, switches: [w3]}
    - {from: S1, to: 4, switches: [w3, w1, w2, w4], speed: 50 km/h}
    - {from: E2, to: 1, switches: [e1, e2], speed: 50 km/h}
    - {from: E2, to: 2, switches: [e2]}
    - {from: E2, to: 3, switches: [e3, e1, e2], speed: 50 km/h}
    - {from: E2, to: 4, switches: [e2, e4], speed: 50 km/h}
    - {from: E2, to: 6, switches: [e2, e4, e6], speed: 50 km/h}
    - {from: E2, to: 8, switches: [e2, e4, e6, e8], speed: 50 km/h}
    - {from: 1, to: E1, switches: [e1]}
    - {from: 2, to: E1, switches: [e1, e2], speed: 50 km/h}
    - {from: 3, to: E1, switches: [e3, e1], speed: 50 km/h}
    - {from: 4, to: E1, switches: [e1, e2, e4], speed: 50 km/h}
    - {from: 6, to: E1, switches: [e1, e2, e4, e6], speed: 50 km/h}
    - {from: 8, to: E1, switches: [e1, e2, e4, e6, e8], speed: 50 km/h}

rns:
  max_level: 1
  replications: 5
  lookahead_s: 30 min

federates:
  meso: {implementation: meso-rail, step: 60}
