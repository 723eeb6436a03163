# The tram tunnel under the centre of The Hague (Huang, Seck and Verbraeck 2015, Section 4).
# The paper gives the block section (from 85 m, 163 m long), its two berths and the limits. The other lengths, the
# tram and the timetable are ours: three lines, whose trams now and then arrive close together.
format: 1
name: tunnel
description: The Hague tram tunnel, with a two-berth stop behind a red, amber and green signal

rail:
  tracks:
    west_portal: {from: -40, to: 0, speed: 45 km/h, station: West}
    east_in: {from: 0, to: 85, speed: 45 km/h, on_sight: true}
    east_stop: {from: 85, to: 248, speed: 45 km/h, amber: 35 km/h, station: Grote Markt, platform: 70, berths: 2}
    east_out: {from: 248, to: 650, speed: 45 km/h, on_sight: true, station: East}

    east_portal: {from: [690, 6], to: [650, 6], speed: 45 km/h, station: East}
    west_in: {from: [650, 6], to: [341, 6], speed: 45 km/h, on_sight: true}
    west_stop:
      {from: [341, 6], to: [178, 6], speed: 45 km/h, amber: 35 km/h, station: Grote Markt, platform: 70, berths: 2}
    west_out: {from: [178, 6], to: [0, 6], speed: 45 km/h, on_sight: true, station: West}
  routes:
    - {from: west_portal, to: east_in}
    - {from: east_in, to: east_stop}
    - {from: east_stop, to: east_out}
    - {from: east_portal, to: west_in}
    - {from: west_in, to: west_stop}
    - {from: west_stop, to: west_out}

  types:
    tram:
      {length: 30, speed: 70 km/h, acceleration: 1.0, braking: 1.2, dwell: 10, delay_probability: 0.7, delay_mean: 60}
  punctual: 60
  trains:
    - id: 2-east
      line: "2"
      type: tram
      count: 20
      every: 6 min
      calls: [{track: west_portal, departure: 0}, {track: east_stop, dwell: 50}, {track: east_out}]
    - id: 3-east
      line: "3"
      type: tram
      count: 24
      every: 5 min
      calls: [{track: west_portal, departure: 90}, {track: east_stop, dwell: 50}, {track: east_out}]
    - id: 4-east
      line: "4"
      type: tram
      count: 30
      every: 4 min
      calls: [{track: west_portal, departure: 150}, {track: east_stop, dwell: 50}, {track: east_out}]
    - id: 2-west
      line: "2"
      type: tram
      count: 20
      every: 6 min
      calls: [{track: east_portal, departure: 30}, {track: west_stop, dwell: 50}, {track: west_out}]
    - id: 3-west
      line: "3"
      type: tram
      count: 24
      every: 5 min
      calls: [{track: east_portal, departure: 120}, {track: west_stop, dwell: 50}, {track: west_out}]
    - id: 4-west
      line: "4"
      type: tram
      count: 30
      every: 4 min
      calls: [{track: east_portal, departure: 200}, {track: west_stop, dwell: 50}, {track: west_out}]

federates:
  micro: {implementation: micro-rail}
