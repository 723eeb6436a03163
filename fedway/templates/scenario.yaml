# A scenario to start from: a main road with one signalised crossing. Lengths are metres, speeds m/s.
# `fedway check` lists its faults, and `fedway schema` gives an editor completion for it.
format: 1
seed: 1

network: # or, from SUMO's files: {sumo: city.net.xml}
  nodes:
    west: {x: -900, y: 0}
    suburb: {x: -600, y: 0}
    gate: {x: -300, y: 0}
    cross: {x: 0, y: 0, signal: {cycle: 60}}
    east: {x: 300, y: 0}
    north: {x: 0, y: 200}
    south: {x: 0, y: -200}
  links:
    highway: {from: west, to: suburb, lanes: 2, speed: 22.2}
    avenue: {from: suburb, to: gate, lanes: 2, speed: 13.9}
    approach: {from: gate, to: cross, lanes: 2, speed: 13.9}
    out: {from: cross, to: east, lanes: 2, speed: 13.9}
    side: {from: north, to: cross, lanes: 1, speed: 8.3}
    side_out: {from: cross, to: south, lanes: 1, speed: 8.3}

demand: # or {sumo: [city.rou.xml]}
  flows:
    main: {from: highway, to: out, end: 30 min, per_hour: 1100, poisson: true}
    turning: {from: highway, to: side_out, end: 30 min, per_hour: 150, poisson: true}
    crossing: {from: side, to: side_out, end: 30 min, per_hour: 300, poisson: true}

federates: # a region is a box, a polygon or a list of links; the federate without one takes the rest
  micro: {implementation: micro, region: {box: [-100, -250, 350, 250]}}
  meso: {implementation: meso, region: {links: [avenue]}}
  macro: {implementation: macro}
