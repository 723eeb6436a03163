# docker compose up federation
#
# Written by `fedway compose`. The results appear under ./runs. Environment variables choose what runs:
#   FEDWAY_SCENARIO     an example's name, or a file in the folder FEDWAY_INPUT
#   FEDWAY_OPTIONS      more options of `fedway run`, such as "--seed 2 --end 600"
#   FEDWAY_MICRO        the implementation of the federate `micro`; likewise for each other federate
#   FEDWAY_MICRO_IMAGE  its image, with FEDWAY_PULL=missing if that has to be fetched
#   FEDWAY_EXTRAS       sumo, to build SUMO into the image
#   FEDWAY_USER         the user id that runs the containers and owns the results

x-input: &input
  type: bind
  source: "${FEDWAY_INPUT:-.}"
  target: /input
  read_only: true

x-confined: &confined
  user: ${FEDWAY_USER:-10001}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-federate: &federate
  <<: *confined
  pull_policy: ${FEDWAY_PULL:-never}
  volumes: [*input]

services:
  federation:
    <<: *confined
    build:
      context: "."
      args:
        EXTRAS: "${FEDWAY_EXTRAS:-}"
    image: fedway:local
    pull_policy: build
    command: [python, -P, -m, fedway.containers.entry]
    volumes: [*input, "./runs:/runs"]
    environment:
      FEDWAY_SCENARIO: "${FEDWAY_SCENARIO:-town}"
      FEDWAY_SERVICES: "micro meso macro macro-meso meso-micro"
      FEDWAY_OPTIONS:
      FEDWAY_MICRO:
      FEDWAY_MICRO_IMAGE:
      FEDWAY_MESO:
      FEDWAY_MESO_IMAGE:
      FEDWAY_MACRO:
      FEDWAY_MACRO_IMAGE:
      FEDWAY_MACRO_MESO:
      FEDWAY_MACRO_MESO_IMAGE:
      FEDWAY_MESO_MICRO:
      FEDWAY_MESO_MICRO_IMAGE:
    depends_on:
      results: {condition: service_completed_successfully}
      "micro": {condition: service_started}
      "meso": {condition: service_started}
      "macro": {condition: service_started}
      "macro-meso": {condition: service_started}
      "meso-micro": {condition: service_started}

  # Docker creates a missing folder as root's, and nothing else here runs as root.
  results:
    image: fedway:local
    pull_policy: never
    command: [chmod, a+rwx, /runs]
    user: "0"
    network_mode: none
    volumes: ["./runs:/runs"]

  "micro":
    <<: *federate
    image: "${FEDWAY_MICRO_IMAGE:-fedway:local}"
    environment:
      FEDWAY_RTI: "federation:5555"
      FEDWAY_NAME: "micro"
      FEDWAY_TIMEOUT: "5"

  "meso":
    <<: *federate
    image: "${FEDWAY_MESO_IMAGE:-fedway:local}"
    environment:
      FEDWAY_RTI: "federation:5555"
      FEDWAY_NAME: "meso"
      FEDWAY_TIMEOUT: "5"

  "macro":
    <<: *federate
    image: "${FEDWAY_MACRO_IMAGE:-fedway:local}"
    environment:
      FEDWAY_RTI: "federation:5555"
      FEDWAY_NAME: "macro"
      FEDWAY_TIMEOUT: "5"

  "macro-meso":
    <<: *federate
    image: "${FEDWAY_MACRO_MESO_IMAGE:-fedway:local}"
    environment:
      FEDWAY_RTI: "federation:5555"
      FEDWAY_NAME: "macro-meso"
      FEDWAY_TIMEOUT: "5"

  "meso-micro":
    <<: *federate
    image: "${FEDWAY_MESO_MICRO_IMAGE:-fedway:local}"
    environment:
      FEDWAY_RTI: "federation:5555"
      FEDWAY_NAME: "meso-micro"
      FEDWAY_TIMEOUT: "5"

networks:
  default:
    internal: true
