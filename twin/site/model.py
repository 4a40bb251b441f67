"""The site: the plant as the twin believes it to be, and how the twin is fed and run."""

from datetime import date
from typing import Any, Self

from pydantic import Field, model_validator

from components.controllers.sources import Source
from components.devices.profile import Device
from components.estimators.forecaster.settings import ForecasterSettings
from components.feeds.prices.settings import PriceSettings
from components.feeds.weather.settings import WeatherSettings
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.recorder.settings import RecordingSettings
from components.settings import Settings
from components.signals.settings import Signals
from components.simulator.settings import SimulatorSettings
from components.supervision.actuator.settings import Outputs
from components.tables.settings import LogSettings
from twin.site.calibration import CalibrationSettings
from twin.site.device import connection_of, outputs_of, signals_of
from twin.site.optimize import OptimizeSettings


class Change(Settings):
    """From a date on, a simulation or replay goes on with another controller or other values."""

    on: date = Field(description="The first day on which it holds")
    controller: str | None = Field(None, description="The controller that takes over")
    set: dict[str, Any] = Field(default_factory=dict, description="New values, by their keys as for --set")


class Site(Plant):
    controller: str = Field(
        "conventional", description="The controller in charge at the start: a name, a .py file, or mqtt:NAME"
    )
    shadow: tuple[str, ...] = Field((), description="Controllers whose proposals are recorded, but not carried out")
    savings: bool = Field(True, description="Estimate what each controller in shadow would save")
    controllers: dict[str, dict[str, Any]] = Field(
        default_factory=dict, description="Each controller's settings, as [controllers.<name>]"
    )
    controller_sources: dict[str, Source] = Field(
        default_factory=dict, description="Further controllers to swap to, by name: each a .py file, or `mqtt`"
    )
    changes: tuple[Change, ...] = Field((), description="Changes in the course of a run, as [[changes]]")
    weather: WeatherSettings = Field(default_factory=WeatherSettings, description="Where the weather comes from")
    prices: PriceSettings = Field(default_factory=PriceSettings, description="Where spot prices come from")
    forecaster: ForecasterSettings = Field(default_factory=ForecasterSettings, description="The load forecaster")
    simulator: SimulatorSettings = Field(default_factory=SimulatorSettings, description="The simulated plant")
    log: LogSettings = Field(default_factory=LogSettings, description="How the plant's logs are read")
    signals: Signals = Field(default_factory=Signals, description="The plant's sensors, in logs and live")
    device: Device | None = Field(None, description="A heat pump by its profile, which gives live signals and outputs")
    live: LiveSettings = Field(default_factory=LiveSettings, description="How a live plant is reached")
    outputs: Outputs = Field(default_factory=Outputs, description="Where `run --actuate` writes, and within what")
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings, description="What calibrate fits")
    optimize: OptimizeSettings = Field(default_factory=OptimizeSettings, description="What optimize may choose")
    recording: RecordingSettings = Field(default_factory=RecordingSettings, description="What the run's folder keeps")

    @property
    def obeys(self) -> frozenset[str]:
        return super().obeys if (named := self._named_handles()) is None else frozenset(named)

    def _named_handles(self) -> tuple[str, ...] | None:
        wired = tuple(name for name, _ in self.outputs.setpoints())
        return (wired or None) if self.handles is None else self.handles

    @model_validator(mode="after")
    def _use_the_device(self) -> Self:
        if device := self.device:
            live = self.live.with_device(device.name, connection_of(device), signals_of(device))
            vars(self).update(live=live, outputs=outputs_of(device, self.handles or (), self.outputs))
        return self

    def plant(self) -> Plant:
        """The part that estimators and controllers may know: nothing of the simulator, nor of the feeds' files."""
        given = self.model_fields_set & Plant.model_fields.keys()
        values = {key: getattr(self, key) for key in Plant.model_fields}
        values["handles"] = self._named_handles()
        return Plant.model_construct(given, **values)
