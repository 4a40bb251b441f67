"""A first site file for a plant, from nothing but its logs."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.borefield.settings import Borefield
from components.quantities import DAY_S
from components.replay.logs import ticks_of
from components.replay.recognition.proposal import SignalProposal, one_line, propose, toml
from components.replay.recording import Recording
from components.tables.reader import read_table
from components.tables.settings import LogSettings
from components.tables.table import MINUTE, DataTable, usual_step
from twin.site.errors import validated
from twin.site.file import with_overrides
from twin.site.model import Site

RATED_KW, RATED_COP = 8.0, 4.5  # of a common house's heat pump, at B0/W35
_STEPS_MINUTES = (15, 30, 60, 1440)
_TEST_STEPS_MINUTES = (1, 5, 10, *_STEPS_MINUTES)
_LONGEST_TEST_S = 21 * DAY_S
_QUESTIONS = {
    "timezone": "the zone of the plant's clock, such as Europe/Helsinki",
    "borefield.length_m": "the active length of one borehole, from the driller's report",
    "borefield.flow_kg_per_s": "the brine's flow; 30 L/min is 0.5 kg/s. The ground's heat rests on it",
    "heat_pump.heating.rated": "heat and COP at B0/W35, from the heat pump's data sheet",
}


@dataclass
class Draft:
    """A site file in the making."""

    sources: str
    proposal: SignalProposal
    given: Mapping[str, Any]  # the owner's values, by their keys as for --set
    values: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # of reading the logs with this site

    def guess(self, key: str, value: Any, why: str = "") -> None:
        self.values[key], self.remarks[key] = value, why

    @property
    def questions(self) -> dict[str, str]:
        """What only the owner knows, and has not yet said, by key."""
        return {key: what for key, what in _QUESTIONS.items() if key in self.values and not self._is_given(key)}

    def text(self) -> str:
        """The file, before the owner's values are put in."""
        export = f" ({self.proposal.exports[0].title})" if self.proposal.exports else ""
        lines = [
            f"# Written by `geotwin init` from {one_line(self.sources)}{export}.",
            "# YOURS marks what only you know, and GUESS what was worked out from the log.",
        ]
        for table in ("", "borefield", "heat_pump", "backup", "log"):
            if body := list(self._lines(table)):
                lines += ["", f"[{table}]", *body] if table else body
        return "\n".join([*lines, "", "[signals]", *self.proposal.lines(), ""])

    def site(self) -> Site:
        return with_overrides(validated(Site, tomllib.loads(self.text()), "init"), self.given)

    def _is_given(self, key: str) -> bool:
        return any(f"{given}.".startswith(f"{key}.") or key.startswith(f"{given}.") for given in self.given)

    def _lines(self, table: str) -> Iterator[str]:
        for key, value in self.values.items():
            owner, _, rest = key.partition(".") if "." in key else ("", "", key)
            if owner != table:
                continue
            remark = f"GUESS: {self.remarks[key]}" if self.remarks[key] and not self._is_given(key) else ""
            remark = ". ".join(filter(None, (f"YOURS: {_QUESTIONS[key]}" if key in self.questions else "", remark)))
            yield f"{rest} = {toml(value)}" + (f"  # {remark}" if remark else "")
            if key == "borefield.length_m" and not self._is_given("borefield.layout"):
                yield "# layout = { rows = 1, columns = 2, spacing_m = 15 }  # YOURS, for several boreholes"
            if (
                key == "borefield.length_m"
                and "borefield.fluid" not in self.values
                and not self._is_given("borefield.fluid")
            ):
                yield f'# fluid = {{ name = "ethanol", percent = 28 }}  # YOURS, if it is not {Borefield().fluid.name}'


def draft_site(name: str, logs: Sequence[Path], given: Mapping[str, Any]) -> Draft:
    """Recognise the logs' signals, try them, and size the plant by what they show.

    Args:
        name: The site's.
        logs: Files, folders or zips.
        given: Values that the owner has set, by their keys as for --set. They go before any guess.
    """
    log_keys = {key.removeprefix("log."): value for key, value in given.items() if key.startswith("log.")}
    zone = validated(Site, {"name": name, "borefield": {}, "timezone": given.get("timezone", "UTC")}, "init").timezone
    settings = validated(LogSettings, log_keys, "init", "log.")
    tables = [read_table(log, settings, zone if "timezone" in given else None) for log in logs]
    draft = Draft(", ".join(log.name for log in logs), propose(tables), given)
    if not draft.proposal.signals and not any(key.startswith("signals.") for key in given):
        raise InputError(
            f"{logs[0]}: no column was recognised as one of a plant's signals. `geotwin inspect` lists the columns; "
            "name one to begin with, as in --set 'signals.ground_outlet={ column = 2, unit = \"degC\" }'."
        )
    _begin(draft, name, tables)
    site = draft.site()
    recording = ticks_of(tables, site, site.log, site.signals)
    _guess_ground(draft, recording)
    _guess_heat_pump(draft, recording, site)
    site = draft.site()
    draft.notes = ticks_of(tables, site, site.log, site.signals).notes
    return draft


def _begin(draft: Draft, name: str, tables: Sequence[DataTable]) -> None:
    """The keys without which the logs cannot be tried."""
    signals = {*draft.proposal.signals, *(key.split(".")[1] for key in draft.given if key.startswith("signals."))}
    is_test, layout = any(table.zero for table in tables), tables[0].layout
    draft.guess("name", name)
    if not is_test:
        zone = layout.get("timezone", "UTC")
        draft.guess(
            "timezone", zone if "/" in zone else "UTC", "it fits the log's clock changes" if "/" in zone else ""
        )
    paces = [usual_step(one.series.times) for one in draft.proposal.columns if one.series and len(one.series.times) > 1]
    steps = _TEST_STEPS_MINUTES if is_test else _STEPS_MINUTES
    draft.guess("step_minutes", next((step for step in steps if step * MINUTE >= 0.9 * min(paces, default=0)), 1440))
    draft.guess("borefield.length_m", Borefield().length_m)
    if "ground_flow" not in signals and ("ground_heat" not in signals or is_test):
        geometry = {key: value for key, value in draft.given.items() if key.startswith("borefield.")}
        field = with_overrides(Site(name=name, borefield=Borefield()), geometry).borefield
        draft.guess("borefield.flow_kg_per_s", round(field.nominal_flow_kg_per_s, 2), "usual for the length")
    has_span = {"ground_inlet", "ground_outlet"} <= signals and not {"ground_heat", "ground_flow"} & signals
    if not is_test and (has_span or any(signal.startswith(("heat_pump", "compressor")) for signal in signals)):
        draft.guess("heat_pump.heating.rated", _rated(RATED_KW), "a common size")
        if "compressor_speed" in signals:
            draft.guess("heat_pump.modulating", True)
    for key in ("date_order", "time_unit"):  # a later log may be too short to show them
        if len(found := {table.layout.get(key) for table in tables}) == 1 and None not in found:
            draft.guess(f"log.{key}", found.pop())


def _rated(capacity_kw: float) -> dict[str, float]:
    return {"capacity_kw": float(f"{capacity_kw:.2g}"), "cop": RATED_COP, "source_c": 0, "sink_c": 35}


def _column(recording: Recording, name: str) -> "pd.Series[float]":
    return recording.ticks[name] if name in recording.ticks else pd.Series(np.nan, recording.ticks.index)


def _guess_ground(draft: Draft, recording: Recording) -> None:
    outlet_c = _column(recording, "ground_outlet_c").fillna(_column(recording, "ground_fluid_c"))
    flowing_c = outlet_c[~(_column(recording, "ground_pump_fraction") < 0.5) & outlet_c.between(-20, 45)]
    if flowing_c.empty:
        return
    heat_kw = _column(recording, "ground_heat_kw")
    is_heated = heat_kw.quantile(0.1) > 0 and len(heat_kw) * recording.period.step_s < _LONGEST_TEST_S
    if is_test := recording.zero is not None or is_heated:
        level_c, why = (
            float(flowing_c.iloc[0]),
            "the first reading; give the one measured before the heater was started",
        )
    elif heat_kw.clip(lower=0).sum() < -0.2 * heat_kw.sum():
        level_c, why = float(flowing_c.quantile(0.95)), "the warmest that flowing brine came back; `calibrate` fits it"
    else:
        level_c, why = float(flowing_c.mean()), "the mean of the brine that came back; `calibrate` fits it"
    draft.guess("borefield.ground.temperature_c", round(float(np.clip(level_c, 0, 35)), 1), why)
    if is_test and flowing_c.min() > 4:
        draft.guess("borefield.fluid", {"name": "water"}, "usual in a response test")


def _guess_heat_pump(draft: Draft, recording: Recording, site: Site) -> None:
    """Its size is what makes the heat from its curves match the log's own."""
    if (backup_kw := _column(recording, "backup_heat_kw")).max() > 0:
        draft.guess("backup.capacity_kw", float(np.ceil(backup_kw.max())), "the most in the log, of an electric heater")
    if site.heat_pump is None or "heat_pump.heating.rated" not in draft.questions:
        return
    routes = {name: derived.route.rule for name, derived in recording.derived.items()}
    heat_kw, power_kw = (_column(recording, f"heat_pump_{name}_kw") for name in ("heat", "electricity"))
    drawn_kw, runs = -_column(recording, "ground_heat_kw"), _column(recording, "heat_pump_run_fraction") > 0.99
    by_curves = routes.get("heat_pump_heat") in ("run_and_capacity", "speed_and_capacity")
    full_kw = (drawn_kw if by_curves else heat_kw)[runs]
    if len(full_kw) > 50 and full_kw.quantile(0.2) < 0.6 * full_kw.quantile(0.9) and not site.heat_pump.modulating:
        draft.guess("heat_pump.modulating", True, "its output varies widely while it runs")
        capacity_kw = float(full_kw.quantile(0.98)) * (RATED_COP / (RATED_COP - 1) if by_curves else 1)
    elif not by_curves:
        capacity_kw = float(heat_kw.quantile(0.98))
    elif routes.get("ground_heat") == "condenser_balance" or not (both := (drawn_kw + heat_kw).notna()).any():
        return
    else:
        capacity_kw = RATED_KW * drawn_kw[both].sum() / max((heat_kw - power_kw)[both].sum(), 1e-9)
    if 1 <= capacity_kw <= 1e4:
        draft.guess("heat_pump.heating.rated", _rated(capacity_kw), "the size that fits the log's heat, at a usual COP")
