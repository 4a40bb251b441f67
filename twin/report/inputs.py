"""What a report rests on: the plant, the data and the assumptions, with all that is synthetic marked."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bus.errors import InputError
from components.plant.part import parts_of
from twin.report.content import Table
from twin.report.thinning import recorded_span
from twin.report.wording import amount, celsius, counted, day, duration, listed
from twin.results.run import Run
from twin.site.model import Site

_ORIGINS = {"synthetic": "Synthetic: generated, not measured", "log": "From the log", "tariff": "The tariff's rates"}
MODE_LABELS = {"simulated": "Simulated plant", "replayed": "Replayed log", "live": "Live plant"}


def run_labels(run: Run) -> list[str]:
    origins = run.inputs
    synthetic = [topic for topic, origin in origins.items() if origin.startswith("synthetic")]
    perfect = any("perfect" in origin for origin in origins.values())
    return [
        "Live trial on a simulated plant" if _is_trial(run) else MODE_LABELS[run.mode],
        *([f"Synthetic {listed(synthetic)}"] if synthetic else []),
        *(["Perfect forecasts"] if perfect else []),
        *log_labels(run.specification.logs),
    ]


def log_labels(logs: Sequence[str]) -> list[str]:
    """An earlier simulation's folder can serve as a log, and must not pass for measurements."""
    for log in logs:
        with suppress(InputError, OSError):  # it is a file or an address
            if Run(log).mode == "simulated":
                return ["Synthetic log, from a simulation"]
    return []


def site_labels(site: Site) -> list[str]:
    """For results that rest on simulations of this site, where no run is at hand."""
    is_synthetic = {"weather": not site.weather.files, "prices": not site.prices.files and site.tariff.follows_spot}
    synthetic = [topic for topic, is_so in is_synthetic.items() if is_so]
    return [MODE_LABELS["simulated"], *([f"Synthetic {listed(synthetic)}"] if synthetic else [])]


def period_of(run: Run) -> str:
    start, end = recorded_span(run)
    return f"{duration((end - start).total_seconds())} from {day(start, run.site.timezone)}"


def run_inputs(run: Run) -> dict[str, str]:
    site = run.site
    inputs = {"Period": f"{period_of(run)}, in {counted(run.ticks, 'tick')} of {duration(site.step_s)}"}
    inputs["Time zone"] = site.timezone
    if logs := run.specification.logs:
        inputs["Log"] = file_names(logs)
    for topic, origin in run.inputs.items():
        source, _, forecast = origin.partition(", ")
        files = site.weather.files if topic == "weather" else site.prices.files
        text = file_names(files) if source == "file" else _ORIGINS.get(source, source)
        inputs[topic.capitalize()] = f"{text}; {forecast}" if forecast else text
    return inputs | plant_inputs(site)


def file_names(files: Sequence[str | Path]) -> str:
    """Without folders, and an address without its query: a report gets passed on."""
    return ", ".join(urlsplit(str(file)).hostname or "" if "://" in str(file) else Path(file).name for file in files)


def plant_inputs(site: Site) -> dict[str, str]:
    field, ground = site.borefield, site.borefield.ground
    inputs = {
        "Borefield": f"{boreholes(site)}, {field.pipe.kind.replace('-u', ' U-pipe')}, {field.fluid.name}",
        "Ground": f"{amount(ground.conductivity_w_per_mk, 'W/(m K)')}, undisturbed at {celsius(ground.temperature_c)}"
        + (", calibrated" if site.calibration.fitted else ", not calibrated"),
    }
    if parts := list(_parts(site)):
        inputs["Parts"] = "; ".join(parts)
    return inputs


def boreholes(site: Site) -> str:
    return f"{site.borefield.count} × {amount(site.borefield.mean_length_m, 'm', 0)}"


def simulation_assumptions(site: Site) -> list[str]:
    assumptions = ["The plant is a model, built from the site file. No figure here was measured on a real one."]
    if differences := [f"{key} = {value}" for key, value in _flat(site.simulator.truth)]:
        assumptions.append(f"The simulated plant differs from what the twin believes: {listed(differences)}.")
    if not site.borefield.has_past_load:
        assumptions.append("The ground is undisturbed at the start. Later years differ if it is out of balance.")
    if not site.weather.files and "mean_c" not in site.weather.synthetic.model_fields_set:
        assumptions.append("Synthetic weather is as cold as Helsinki's. [weather.synthetic] sets another climate.")
    rates = "rates by the time of use" if site.tariff.time_of_use else "a flat rate"
    price = "the spot price" if site.tariff.flat_per_kwh is None else rates
    assumptions.append(f"Electricity is billed at {price}, with the tariff's fees and taxes. Investment is left out.")
    if site.household or site.pv:
        assumptions.append("Cost and CO₂ are those of the building's whole meter, with the household and the panels.")
    assumptions.append(_co2_assumption(site))
    assumptions.append("SPF is the condenser's heat over the compressor's electricity.")
    return assumptions


def site_values(site: Site) -> Table:
    given = site.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    rows = [(key, file_names(value) if key.endswith("files") else str(value)) for key, value in _flat(given)]
    return Table("Every value given for the site", (), rows, "All others take their defaults.", words=True, folded=True)


def _co2_assumption(site: Site) -> str:
    bought = {"electricity_co2_kg_per_mwh": "electricity"}
    if site.fuelled_backup:
        bought["backup_co2_kg_per_mwh"] = "the backup's energy"
    factors = [f"{amount(getattr(site.tariff, key), 'kg/MWh')} for {what}" for key, what in bought.items()]
    unset = [f"tariff.{key}" for key in bought if key not in site.tariff.model_fields_set]
    return f"CO₂ is {listed(factors)}." + (f" The defaults are Finnish; set {listed(unset)}." if unset else "")


def _is_trial(run: Run) -> bool:
    with run.database() as database:
        return database.was_ever("link.simulated")


def _parts(site: Site) -> Iterator[str]:
    if pump := site.heat_pump:
        traits = ["modulating" if pump.modulating else "single-speed", *(["reversible"] if pump.cooling else [])]
        yield f"Heat pump, {listed(traits)}" + (", on ground or air" if site.air_source else "")
    if site.tank:
        yield f"tank, {amount(site.tank.volume_l, 'L', 0)}"
    if site.cold_tank:
        yield "cold tank"
    for _, part in parts_of(site):
        if title := part.title[:1].lower() + part.title[1:]:
            yield f"{title}, {amount(*part.size)}" if part.size else title


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
