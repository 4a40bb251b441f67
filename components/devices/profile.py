"""Device profiles: the signals and handles of one make, as a data file. `[device]` in a site names one."""

import difflib
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from components.devices.settings import ModbusDevice
from components.settings import Settings

PROFILES = Path(__file__).parent / "profiles"

Tables = dict[str, Any]


class Profile(Settings):
    title: str = Field(min_length=1, description="The make, and how it is reached")
    setup: str = Field("", description="What the owner has to turn on")
    source: str = Field("", description="Where the facts come from")
    assumed: str = Field("", description="What no source said")
    topic: str | None = Field(None, description="On MQTT: the usual base topic, for which {topic} stands")
    availability_topic: str | None = Field(None, description="On MQTT: where the bridge says online or offline")
    modbus: Tables | None = Field(None, description="On Modbus: the make's pacing, with the keys of [live.modbus]")
    missing: tuple[float | str, ...] = Field((), description="The raw values by which any signal says it has none")
    signals: Tables = Field({}, description="As a site's [signals]")
    optional: tuple[str, ...] = Field((), description="The signals that need an accessory, and so `device.add`")
    outputs: Tables = Field({}, description="As a site's [outputs], one for each handle that the make offers")
    exports: dict[str, Tables] = Field({}, description="The make's log files, by which `init` recognises them")


class Device(ModbusDevice):
    """A Modbus key that is given goes before the profile's."""

    kind: str | None = Field(None, description="A profile that `geotwin devices` lists")
    file: Path | None = Field(None, description="Or a profile of your own")
    profile: Profile | None = Field(None, description="That file's content, which is read in with the site")
    topic: str | None = Field(None, min_length=1, description="On MQTT: the base topic; by default the profile's")
    add: tuple[str, ...] = Field((), description="Optional signals that this machine has, such as room")
    omit: tuple[str, ...] = Field((), description="Signals of the profile that it lacks")
    signals: dict[str, Tables] = Field({}, description="Keys that replace those of the profile's signals")
    outputs: dict[str, Tables] = Field({}, description="Keys that replace those of the profile's outputs")

    @property
    def name(self) -> str:
        return self.kind or (self.file.stem if self.file else "device")

    def chosen_profile(self) -> Profile:
        return self.profile or bundled(str(self.kind))

    @model_validator(mode="after")
    def _names_a_profile(self) -> Self:
        if (self.kind is None) == (self.file is None and self.profile is None):
            raise ValueError(f"give either `kind`, one of {', '.join(kinds())}, or your own profile as `file`")
        if self.kind is not None and self.kind not in kinds():
            nearest = difflib.get_close_matches(self.kind, kinds(), n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else f"Choose among {', '.join(kinds())}."
            raise ValueError(f"there is no kind {self.kind!r}. {hint} A profile of your own is named by `file`")
        if self.kind is None and self.profile is None:
            raise ValueError("`file` is read by `load_site`; without it, give the file's content as `profile`")
        return self


def kinds() -> list[str]:
    """The bundled profiles."""
    return sorted(path.stem for path in PROFILES.glob("*.toml"))


@cache
def bundled(kind: str) -> Profile:
    return Profile.model_validate(tomllib.loads((PROFILES / f"{kind}.toml").read_text(encoding="utf-8")))
