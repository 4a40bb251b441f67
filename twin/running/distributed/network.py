"""A run over MQTT: the hub, the processes behind it, and the requests that come from outside."""

import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial

from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from bus.messages.upkeep import Status, SwapAnswer, SwapRequest
from bus.mqtt.codec import dump, parse
from bus.mqtt.hub import Hub
from bus.topics import site_prefix
from twin.running.distributed.directory import brokers_of, listed
from twin.running.distributed.processes import EmbeddedBroker, Supervisor
from twin.running.distributed.remote import RemoteTwin
from twin.running.specification import Specification
from twin.running.swaps import Outcome, Swap

LISTEN_FOR_RIVAL_S = 1.0
DEADLINE_LIMITS_S = (5.0, 60.0)

log = logging.getLogger(__name__)


class Network(Hub):
    """The hub as a transport that also starts its components."""

    def __init__(
        self,
        specification: Specification,
        connection: Connection,
        supervisor: Supervisor,
        embedded: EmbeddedBroker | None,
    ) -> None:
        super().__init__(connection, specification.site.name, specification.to_json(), _deadline_s(specification))
        self.address = connection.address
        self._connection = connection
        self._supervisor = supervisor
        self._embedded = embedded
        self._site_prefix = site_prefix(specification.site.name)
        self._seen_requests: deque[str] = deque(maxlen=100)
        self._listeners: dict[str, Callable[[Delivery], object]] = {}
        self._away_at = 0.0  # when the broker was last missed
        connection.subscribe(self._site_prefix + SwapRequest.topic, qos=1)

    @property
    def connected(self) -> bool:
        return self._connection.connected

    def prepare(self, name: str) -> None:
        super().prepare(name)
        self._supervisor.start(name)
        if self._supervisor.is_external(name):
            log.info("Waiting for `geotwin component %s SITE --broker %s`.", name, self.address)

    def dismiss(self, name: str) -> None:
        super().dismiss(name)
        self._supervisor.stop(name)

    def serve(self, timeout_s: float) -> bool:
        if not self.connected:  # nobody is late while the broker is away
            self._away_at = time.monotonic()
            self.wait_longer()
        return super().serve(timeout_s)

    def restart_the_dead(self) -> list[str]:
        if self._embedded:
            self._embedded.tend()
        if self._deadline_s is not None:
            for name in self._members:
                self._supervisor.end_if_hung(name, min(self.silent_s(name), time.monotonic() - self._away_at))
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

    def _answer(self, request: SwapRequest, outcome: Outcome, detail: str) -> None:
        answer = SwapAnswer(id=request.id, outcome=outcome, detail=detail)
        self._connection.publish(self._site_prefix + SwapAnswer.topic, dump(answer), qos=1)


@contextmanager
def open_network(specification: Specification, broker: str, external: Collection[str] = ()) -> Iterator[Network]:
    name = specification.site.name
    with ExitStack() as stack:
        embedded = stack.enter_context(closing(EmbeddedBroker())) if broker == "embedded" else None
        address = embedded.address if embedded else BrokerAddress.parse(broker)
        if not embedded and _status_on(address, name):
            raise _second_twin(name, address)
        if specification.mode == "live" and (embedded or specification.site.live.has_devices):
            _refuse_a_live_twin_on_another_broker(name)
        supervisor = stack.enter_context(closing(Supervisor(name, address, external, specification.mode == "live")))
        connection = stack.enter_context(closing(Connection(address)))
        stack.enter_context(listed(name, address))
        yield stack.enter_context(closing(Network(specification, connection, supervisor, embedded)))


def _deadline_s(specification: Specification) -> float | None:
    if specification.mode != "live":
        return None
    shortest_s, longest_s = DEADLINE_LIMITS_S
    return specification.site.live.deadline_s or min(max(specification.tick_wall_s / 2, shortest_s), longest_s)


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
