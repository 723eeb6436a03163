"""The ring on HELICS: message federates with targeted endpoints, and bytes that need no encoding."""

import helics
import msgpack

from benchmarks.bus.ring import Ring, Stopwatch, check_heard, free_port, members, slowest, told

CORES = ("zmq", "tcp")


def measure(ring: Ring, core: str, batched: bool = False, tries: int = 3) -> float:
    """If `batched`, the federate packs a step's messages into one by itself."""
    try:
        return _measure(ring, core, batched)
    except (helics.HelicsException, IndexError, ValueError):
        # HELICS also takes the ports after the one that it is given, and gives up if one is in use.
        if tries == 1:
            raise
        return measure(ring, core, batched, tries - 1)


def _measure(ring: Ring, core: str, batched: bool) -> float:
    port = free_port()
    settings = f"-f {ring.federates} --local_interface=127.0.0.1 --port={port} --loglevel=error"
    broker = helics.helicsCreateBroker(core, f"broker{port}", settings)
    try:
        with members(__name__, ring, core, port, batched) as children:
            return slowest(children)
    finally:
        helics.helicsBrokerDisconnect(broker)


def _member(number: int, ring: Ring, core: str, port: str, batched: bool) -> None:
    info = helics.helicsCreateFederateInfo()
    helics.helicsFederateInfoSetCoreTypeFromString(info, core)
    settings = f"--federates=1 --broker_address=127.0.0.1 --brokerport={port} --local_interface=127.0.0.1"
    helics.helicsFederateInfoSetCoreInitString(info, f"{settings} --loglevel=error")
    helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_PERIOD, 1.0)
    helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_UNINTERRUPTIBLE, True)
    federate = helics.helicsCreateMessageFederate(f"f{number}", info)
    endpoint = helics.helicsFederateRegisterGlobalTargetedEndpoint(federate, f"e{number}", "")
    helics.helicsEndpointAddDestinationTarget(endpoint, f"e{(number + 1) % ring.federates}")
    helics.helicsFederateEnterExecutingMode(federate)
    stopwatch, heard = Stopwatch(ring), 0
    for step in range(ring.steps):
        stopwatch.at(step)
        if batched:
            rows = [{"link": "to1", "value": value} for value in range(ring.messages)]
            helics.helicsEndpointSendBytes(endpoint, msgpack.packb(rows))
        else:
            for _ in range(ring.messages):
                helics.helicsEndpointSendBytes(endpoint, b"link=to1 value=7")
        helics.helicsFederateRequestTime(federate, step + 1)
        for _ in range(helics.helicsEndpointPendingMessageCount(endpoint)):
            content = helics.helicsMessageGetBytes(helics.helicsEndpointGetMessage(endpoint))
            heard += len(msgpack.unpackb(content)) if batched else bool(content)
    helics.helicsFederateDisconnect(federate)
    check_heard(ring, heard)
    print(stopwatch.steps_per_s)


if __name__ == "__main__":
    number, ring, (core, port, batched) = told()
    _member(number, ring, core, port, batched == "True")
