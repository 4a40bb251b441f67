"""A model of the plant with one controller in charge, and the estimators that it reads, in a closed loop."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.control import Command
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import COST_PARTS, Bill
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from components.plant import Plant
from components.quantities import HOUR_S
from components.simulator.component import Simulator
from components.simulator.conditions import Measured
from components.supervision.scorer.shadow_plant import begin_as

Build = Callable[[str], Component]  # a new component, by its name


class Score(NamedTuple):
    """Of one tick, or summed over many."""

    cost: float = 0.0
    co2_kg: float = 0.0
    discomfort_kh: float = 0.0
    unmet_heat_kwh: float = 0.0
    ground_kwh: float = 0.0


def cost_of(bill: Bill) -> float:
    return sum(getattr(bill, part) or 0.0 for part in COST_PARTS)


class ClosedLoop:
    def __init__(self, plant: Plant, model: Simulator, controller: str, build: Build) -> None:
        self._model = model
        self._controller = controller
        self._hours = plant.step_s / HOUR_S
        decider = build(f"controller-{controller}")
        read = {kind.topic for kind in (*decider.reads, *decider.may_read, *decider.reads_previous)}
        estimators = [
            name
            for name in ("heat-pump", "tank", "borefield", "house")
            if name in read and (name != "tank" or plant.tank)
        ]
        self._parts = {name: build(name) for name in ("billing", *estimators)}
        self._parts |= {"controller": decider, "arbiter": build("arbiter")}
        self._topics = {name: [*map(part.topic_for, part.writes)] for name, part in self._parts.items()}
        self._board: dict[str, Message] = {}

    def begin_as(self, inbox: Inbox) -> None:
        ground = inbox[GroundEstimate]
        begin_as(self._model, inbox[Readings], ground, inbox.get(TankEstimate))
        if (estimator := self._parts.get("borefield")) and ground.free_state:
            estimator.load(estimator.save() | {"ground": list(ground.free_state)})

    def go_on_with(self, model: Simulator) -> None:
        """Change to a better model of the plant, in the present one's state."""
        model.load(self._model.save())
        self._model = model

    def step(self, tick: Tick, measured: Measured, feeds: Mapping[str, Message], as_read: State) -> Score:
        """`as_read` are readings that are the real plant's and not the model's, such as the household's electricity.

        Each message stays on the board until it is replaced, so the model finds the last tick's command there.
        """
        tick = Tick(tick=tick.tick, time=tick.time, controller=self._controller, controllers=(self._controller,))
        board, inbox = self._board, Inbox(self._board)
        board.update(feeds)
        measurements, truth = self._model.advance(tick, inbox.get(Command), measured)
        board[Readings.topic] = Readings(**vars(measurements) | as_read)
        for name, part in self._parts.items():
            board.update(zip(self._topics[name], part.step(tick, inbox), strict=True))
        bill = inbox[Bill]
        rates = (
            truth.discomfort_k,
            truth.unmet_heat_kw,
            (truth.ground_extracted_kw or 0) - (truth.ground_injected_kw or 0),
        )
        return Score(cost_of(bill), bill.co2_kg or 0.0, *((rate or 0.0) * self._hours for rate in rates))

    def save(self) -> State:
        command = self._board.get(Command.topic)
        parts = {name: part.save() for name, part in self._parts.items()}
        return {"model": self._model.save(), "parts": parts, "command": command and command.model_dump(mode="json")}

    def load(self, state: State) -> None:
        self._model.load(state["model"])
        for name, part in self._parts.items():
            if name in state["parts"]:
                part.load(state["parts"][name])
        if state["command"]:
            self._board[Command.topic] = Command.model_validate(state["command"])

    def close(self) -> None:
        for part in self._parts.values():
            part.close()
