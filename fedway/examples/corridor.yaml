format: 1
name: corridor
description: |
  A double-track line through all levels, with a level crossing at which road traffic queues.
  Line flows in the west feed a station that nested simulation dispatches, and then a microscopic section.
  There the crossing closes for each train.
begin: "07:00"

#        macro                 meso, with RNS                        micro       road
#                               ,-- 4 --.                                         |
#   West <-- W2 <-- A2 <-------+--- 2 ---+<------- B2 <-- C2 <-- Village <-- D2 --#-- East
#   West --> W1 --> A1 ------->+--- 1 ---+-------> B1 --> C1 --> Village --> D1 --#-> East
#                               `-- 3 --'                                         |
rail:
  types:
    express: {length: 200, speed: 140 km/h, acceleration: 0.5, braking: 0.6, dwell: 60,
              weight: 1.8, delay_probability: 0.5, delay_mean: 300}
    regional: {length: 110, speed: 120 km/h, acceleration: 0.8, braking: 0.8, dwell: 30,
               weight: 1.0, delay_probability: 0.4, delay_mean: 240}

  tracks:
    West1: {from: [-300, 0], to: [0, 0], speed: 120 km/h, station: West}
    W1: {from: [0, 0], to: [6000, 0], speed: 120 km/h, blocks: 4}
    A1: {from: [6000, 0], to: [9000, 0], speed: 120 km/h, blocks: 2}
    B1: {from: [9800, 0], to: [12800, 0], speed: 120 km/h, blocks: 2}
    C1: {from: [12800, 0], to: [14300, 0], speed: 120 km/h}
    Village1: {from: [14300, 0], to: [14600, 0], speed: 100 km/h, station: Village, platform: 150}
    D1: {from: [14600, 0], to: [19100, 0], speed: 120 km/h, blocks: 3}
    East1: {from: [19100, 0], to: [19400, 0], speed: 60 km/h, station: East}

    East2: {from: [19700, 5], to: [19400, 5], speed: 120 km/h, station: East}
    D2: {from: [19400, 5], to: [14600, 5], speed: 120 km/h, blocks: 3}
    Village2: {from: [14600, 5], to: [14300, 5], speed: 100 km/h, station: Village, platform: 150}
    C2: {from: [14300, 5], to: [12800, 5], speed: 120 km/h}
    B2: {from: [12800, 5], to: [9800, 5], speed: 120 km/h, blocks: 2}
    A2: {from: [9000, 5], to: [6000, 5], speed: 120 km/h, blocks: 2}
    W2: {from: [6000, 5], to: [300, 5], speed: 120 km/h, blocks: 4}
    West2: {from: [300, 5], to: [0, 5], speed: 60 km/h, station: West}

    3: {from: [9200, -10], to: [9600, -10], speed: 60 km/h, station: Central, platform: 300}
    1: {from: [9200, 0], to: [9600, 0], speed: 120 km/h, station: Central, platform: 300}
    2: {from: [9600, 5], to: [9200, 5], speed: 120 km/h, station: Central, platform: 300}
    4: {from: [9600, 15], to: [9200, 15], speed: 60 km/h, station: Central, platform: 300}

  routes:
    - {from: West1, to: W1}
    - {from: W1, to: A1}
    - {from: A1, to: 1, switches: [w1]}
    - {from: A1, to: 3, switches: [w1]}
    - {from: 1, to: B1, switches: [e1]}
    - {from: 3, to: B1, switches: [e1]}
    - {from: B1, to: C1}
    - {from: C1, to: Village1}
    - {from: Village1, to: D1}
    - {from: D1, to: East1}
    - {from: East2, to: D2}
    - {from: D2, to: Village2}
    - {from: Village2, to: C2}
    - {from: C2, to: B2}
    - {from: B2, to: 2, switches: [e2]}
    - {from: B2, to: 4, switches: [e2]}
    - {from: 2, to: A2, switches: [w2]}
    - {from: 4, to: A2, switches: [w2]}
    - {from: A2, to: W2}
    - {from: W2, to: West2}

  level_crossings:
    - {track: D1, at: 2400, links: [northbound, southbound], warning: 40}
    - {track: D2, at: 2400, links: [northbound, southbound], warning: 40}

  trains:
    - id: regional-east
      line: regional
      type: regional
      count: 6
      every: 15 min
      calls:
        - {track: West1, departure: "07:00"}
        - {track: 1, alternatives: [3], arrival: "07:05:40", departure: "07:07"}
        - {track: Village1, arrival: "07:10:20", departure: "07:10:50"}
        - {track: East1, arrival: "07:14:10"}
    - id: express-east
      line: express
      type: express
      count: 6
      every: 15 min
      calls:
        - {track: West1, departure: "07:03"}
        - {track: 1, alternatives: [3], arrival: "07:09", departure: "07:10"}
        - {track: East1, arrival: "07:16:10"}
    - id: regional-west
      line: regional
      type: regional
      count: 6
      every: 15 min
      calls:
        - {track: East2, departure: "07:02"}
        - {track: Village2, arrival: "07:05:20", departure: "07:05:50"}
        - {track: 2, alternatives: [4], arrival: "07:09:10", departure: "07:10:30"}
        - {track: West2, arrival: "07:16"}
    - id: express-west
      line: express
      type: express
      count: 6
      every: 15 min
      calls:
        - {track: East2, departure: "07:06:30"}
        - {track: 2, alternatives: [4], arrival: "07:12:50", departure: "07:13:50"}
        - {track: West2, arrival: "07:19:40"}

rns: {max_level: 1, replications: 5, lookahead_s: 15 min}

network:
  nodes:
    south: {x: 17000, y: -600}
    crossing: {x: 17000, y: 0}
    north: {x: 17000, y: 600}
  links:
    northbound: {from: south, to: crossing, speed: 13.89}
    north_out: {from: crossing, to: north, speed: 13.89}
    southbound: {from: north, to: crossing, speed: 13.89}
    south_out: {from: crossing, to: south, speed: 13.89}

demand:
  flows:
    to_north: {begin: "07:00", end: "08:40", per_hour: 420, poisson: true, route: [northbound, north_out]}
    to_south: {begin: "07:00", end: "08:40", per_hour: 300, poisson: true, route: [southbound, south_out]}

federates:
  macro: {implementation: macro-rail, region: {box: [-1000, -100, 6000, 100]}}
  meso: {implementation: meso-rail}
  micro: {implementation: micro-rail, region: {box: [12800, -100, 20000, 100]}}
  road: {implementation: meso}
