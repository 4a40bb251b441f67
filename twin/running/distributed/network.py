"""A run over MQTT: the hub, the processes behind it, and the requests that come from outside."""

import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from typing import Protocol

from bus.component import proposal_topic
from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.feeds import Bill, Load, Prices, Weather
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from bus.messages.upkeep import Health, Status, SwapAnswer, SwapRequest
from bus.mqtt.codec import dump, parse
from bus.mqtt.hub import Hub
from bus.topics import site_prefix
from bus.wiring import Wiring
from components.controllers.sources import ON_BROKER
from twin.running.clock import POLL_S
from twin.running.distributed.directory import brokers_of, listed
from twin.running.distributed.processes import EmbeddedBroker, component_process
from twin.running.distributed.remote import RemoteTwin
from twin.running.distributed.supervisor import Supervisor, Worker
from twin.running.specification import Specification
from twin.running.swaps import CONTROLLER_PREFIX, Outcome, Swap

LISTEN_FOR_RIVAL_S = 1.0
ACTUATOR = "actuator"  # while it hangs nothing can release the plant, so it gets one deadline and no more
HUNG_S = 300.0  # for any other component, which may be in a long computation
LEAST_HUNG_S = 2.5  # heartbeats come every second
ACTUATOR_START_S = 60.0
RETIRE_S = 15.0
OWN_STALL_S = 1.0
LEAST_FROZEN_S = 30.0
# What a controller on the broker is sent again while it is awaited. Its deadline begins when these are out.
GUEST_INPUTS = tuple(
    kind.topic for kind in (Readings, Weather, Prices, Load, Bill, GroundEstimate, HeatPumpEstimate, TankEstimate)
)

log = logging.getLogger(__name__)


class OwnBroker(Protocol):
    address: BrokerAddress

    def tend(self) -> None: ...

    def close(self) -> None: ...


class Network(Hub):
    """The hub as a transport that also starts its components."""

    def __init__(
        self,
        specification: Specification,
        connection: Connection,
        supervisor: Supervisor,
        embedded: OwnBroker | None,
    ) -> None:
        deadline_s = specification.deadline_s if specification.mode == "live" else None
        super().__init__(connection, specification.site.name, specification.to_json(), deadline_s)
        self.address = connection.address
        self._connection = connection
        self._supervisor = supervisor
        self._embedded = embedded
        self._site_prefix = site_prefix(specification.site.name)
        self._guests = {name for name, source in specification.site.controller_sources.items() if source == ON_BROKER}
        self._seen_requests: deque[str] = deque(maxlen=100)
        self._listeners: dict[str, Callable[[Delivery], object]] = {}
        self._deaf_at = 0.0  # when the broker was last away, or this process held up: silence then was nobody's fault
        self._served_at = time.monotonic()
        connection.subscribe(self._site_prefix + SwapRequest.topic, qos=1)

    @property
    def connected(self) -> bool:
        return self._connection.connected

    def prepare(self, name: str) -> None:
        if (controller := name.removeprefix(CONTROLLER_PREFIX)) != name and controller in self._guests:
            topic = proposal_topic(controller)
            self.expect_guest(name, Wiring(may_read=GUEST_INPUTS, writes=(topic,), catches_up=False))
            log.info(
                "%s is to publish its proposals on %s, at %s.", controller, self._site_prefix + topic, self.address
            )
            return
        super().prepare(name)
        self._supervisor.start(name)
        if self._supervisor.is_external(name):
            log.info("Waiting for `geotwin component %s SITE --broker %s`.", name, self.address)

    def dismiss(self, name: str) -> None:
        super().dismiss(name)
        self._supervisor.stop(name)

    def serve(self, timeout_s: float) -> bool:
        if not self.connected:  # nobody is late while the broker is away
            self.wait_longer()
        self._listening_s()
        self._served_at = time.monotonic()
        return super().serve(timeout_s)

    def health(self) -> dict[str, Health]:
        health = super().health()
        if self._is_actuator_hung():
            health[ACTUATOR] = health[ACTUATOR].model_copy(update={"up": False})
        return health

    def actuator_state(self, tick: int) -> str | None:
        """Its checkpoint after this tick, as JSON, if that has come."""
        saved = member.checkpoint if (member := self._members.get(ACTUATOR)) else None
        return saved.state if saved and saved.tick == tick else None

    def retire_actuator(self) -> bool:
        """Stop it ahead of the others. True if it has said that every output is released."""
        if (member := self._members.get(ACTUATOR)) is None:
            return False
        give_up, is_external = time.monotonic() + RETIRE_S, self._supervisor.is_external(ACTUATOR)
        self._order(ACTUATOR, "stop")
        while member.up and self.connected and not self._is_actuator_hung() and time.monotonic() < give_up:
            if not is_external and self._supervisor.age_s(ACTUATOR) is None:
                give_up = min(give_up, time.monotonic() + OWN_STALL_S)  # its last words may still be on their way
            self.serve(POLL_S)
        last = member.heartbeat
        # A last will names no run, and a node whose component fails to close says no goodbye.
        has_closed = last is not None and not last.up and last.run == self.run and not last.failure
        if not has_closed:
            self._supervisor.stop(ACTUATOR)
        return has_closed

    def restart_the_dead(self) -> list[str]:
        if self._embedded:
            self._embedded.tend()
        if self._deadline_s is not None:
            for name in filter(self._must_be_replaced, self._members):
                self._supervisor.kill(name)
        return self._supervisor.tend()

    def announce(self, status: Status) -> None:
        self._connection.publish(self._site_prefix + Status.topic, dump(status))

    def publish(self, topic: str, payload: bytes) -> None:
        self._connection.publish(topic, payload)

    def listen(self, topic: str, listener: Callable[[Delivery], object]) -> None:
        self._listeners[topic] = listener
        self._connection.subscribe(topic)

    def pass_on_mail(self, request_swap: Callable[[Swap], None]) -> None:
        deliveries, self.other_mail = self.other_mail, []
        for delivery in deliveries:
            if listener := self._listeners.get(delivery.topic):
                listener(delivery)
            elif (request := parse(SwapRequest, delivery.payload)) is None:
                self.dropped += 1
            elif delivery.retained:
                self._answer(
                    request, "refused", "The request was retained, and would act at every start. Send it plain."
                )
            elif request.expires < datetime.now(UTC):
                self._answer(request, "refused", "The request has expired. Send it again, and check both clocks.")
            elif request.id not in self._seen_requests:
                self._seen_requests.append(request.id)
                request_swap(Swap(request.controller, request.cause, partial(self._answer, request)))

    def _listening_s(self) -> float:
        """For how long a heartbeat would have been heard."""
        now = time.monotonic()
        if not self.connected or now - self._served_at > OWN_STALL_S:
            self._deaf_at = now
        return now - self._deaf_at

    def _is_actuator_hung(self) -> bool:
        member = self._members.get(ACTUATOR)
        if self._deadline_s is None or not (member and member.heartbeat and member.heartbeat.wiring):
            return False
        return min(self.silent_s(ACTUATOR), self._listening_s()) > max(self._deadline_s, LEAST_HUNG_S)

    def _must_be_replaced(self, name: str) -> bool:
        if (age_s := self._supervisor.age_s(name)) is None:
            return False
        silent_s = self.silent_s(name)
        if name == ACTUATOR and silent_s < age_s and self._is_actuator_hung():  # else it is its forerunner's silence
            return True
        return min(silent_s, age_s, self._listening_s()) > (ACTUATOR_START_S if name == ACTUATOR else HUNG_S)

    def _answer(self, request: SwapRequest, outcome: Outcome, detail: str) -> None:
        answer = SwapAnswer(id=request.id, outcome=outcome, detail=detail)
        self._connection.publish(self._site_prefix + SwapAnswer.topic, dump(answer), qos=1)


@contextmanager
def open_network(
    specification: Specification, broker: str, external: Collection[str] = (), one_process: bool = False
) -> Iterator[Network]:
    """Components that are not `external` are child processes, or with `one_process` threads."""
    name = specification.site.name
    new_broker: Callable[[], OwnBroker] = EmbeddedBroker
    new_worker: Callable[[str, BrokerAddress, str], Worker] = component_process
    with ExitStack() as stack:
        if one_process:
            from twin.running.distributed.threads import BrokerThread, ComponentThread, shared_interpreter

            new_broker, new_worker = BrokerThread, ComponentThread
            stack.enter_context(shared_interpreter(max(2 * specification.deadline_s, LEAST_FROZEN_S)))
        embedded = stack.enter_context(closing(new_broker())) if broker == "embedded" else None
        address = embedded.address if embedded else BrokerAddress.parse(broker)
        if not embedded and _status_on(address, name):
            raise _second_twin(name, address)
        if specification.mode == "live" and (embedded or specification.site.live.has_devices):
            _refuse_a_live_twin_on_another_broker(name)
        supervisor = stack.enter_context(
            closing(Supervisor(partial(new_worker, name, address), external, specification.mode == "live"))
        )
        connection = stack.enter_context(closing(Connection(address)))
        stack.enter_context(listed(name, address))
        yield stack.enter_context(closing(Network(specification, connection, supervisor, embedded)))


def _status_on(address: BrokerAddress, site_name: str) -> Status | None:
    with closing(RemoteTwin(site_name, address)) as remote:
        return remote.status(LISTEN_FOR_RIVAL_S)


def _refuse_a_live_twin_on_another_broker(site_name: str) -> None:
    """An embedded broker is new and so shows no rival, and a Modbus plant is reached from any broker."""
    for address in brokers_of(site_name):
        try:
            status = _status_on(address, site_name)
        except InputError:  # that broker has gone, or does not let us in
            continue
        if status and status.mode == "live":
            raise _second_twin(site_name, address)


def _second_twin(site_name: str, address: BrokerAddress) -> InputError:
    return InputError(f"{site_name}: a twin of it already runs on {address}. Stop that one, or use --set name=another.")
