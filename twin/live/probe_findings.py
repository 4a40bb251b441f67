"""What looks wrong in one reading of each signal. A single look proves little, so each finding says what to check."""

from collections.abc import Iterator

from components.signals.limits import design_kw
from twin.live.probe import NO_VALUE, Probe
from twin.site.model import Site

SPAN_K = 0.5  # beyond what two sound sensors disagree by
WIDEST_BRINE_SPAN_K = 10.0
STANDBY_SHARE = 0.15  # of the size that the boreholes suggest; pumps and controls draw less
MOST_POWER_SHARE = 30.0
LARGEST_TOTAL_HOURS = 30 * 8760.0


def findings(site: Site, probe: Probe) -> list[str]:
    values = {name: one.value for name, one in probe.signals.items() if one.value is not None and not one.is_meter}
    return [*_absences(site, probe), *_sizes(site, probe), *_brine(site, values), *_compressor(site, values)]


def _absences(site: Site, probe: Probe) -> Iterator[str]:
    if not probe.has_answers:
        setup = site.device.chosen_profile().setup if site.device else ""
        yield f"Nothing could be read. Check the address, and the device's own settings. {setup}".strip()
        return
    for topic in probe.offline:
        yield f"{topic} says that the bridge is offline. Its values are old, and the twin will not use them."
    if site.device and site.zone and probe.outputs and not ("room" in probe.signals and probe.signals["room"].used):
        yield "No room temperature is read, and `economic` needs one to steer. Add a thermometer as signals.room."
    of_profile = site.device.chosen_profile().signals if site.device else {}
    for name, signal in probe.signals.items():
        if signal.used and signal.value is None:
            note = next(sample.note for sample in signal.sensors if sample.value is None)
            advice = f' If this machine has no such sensor, put "{name}" in device.omit.' * (name in of_profile)
            hand_back = " Without it the twin does not take control." * (name == "room" and note == NO_VALUE)
            yield f"{name} has no value: {note}.{hand_back}{advice}"
        elif not signal.used and signal.value:
            yield f'{name} gives a value, but is not used. If that sensor is fitted, put "{name}" in device.add.'
    for name, samples in probe.outputs.items():
        for sample in (one for one in samples if one.raw is None and "cannot be read back" not in one.note):
            yield f"The output {name} cannot be read at {sample.place}: {sample.note}."


def _sizes(site: Site, probe: Probe) -> Iterator[str]:
    temperatures = [one.value for one in probe.signals.values() if one.unit == "degC" and one.value is not None]
    if len(temperatures) > 2 and not any(temperatures):
        yield "Every temperature is exactly 0. Check the kind of device, the table and the unit number."
    most_kw = MOST_POWER_SHARE * design_kw(site.borefield)
    for name, signal in probe.signals.items():
        most = {"kW": most_kw, "kWh": design_kw(site.borefield) * LARGEST_TOTAL_HOURS * 2}.get(signal.unit)
        if most and signal.value is not None and abs(signal.value) > most:
            advice = "Check its unit, scale and word order."
            yield f"{name} is {signal.value:g} {signal.unit}, which is much for this borefield. {advice}"


def _brine(site: Site, values: dict[str, float]) -> Iterator[str]:
    if "ground_inlet" not in values or "ground_outlet" not in values:
        return
    gain_k, runs = values["ground_outlet"] - values["ground_inlet"], values.get("heat_pump_run")
    is_injecting = any(values.get(name, 0) > 0 for name in ("heat_pump_cooling", "regeneration", "injection"))
    if runs != 0 and gain_k < -SPAN_K and not is_injecting:
        unless = " That is right only while heat is put into the ground." * bool(site.can_cool or site.regenerator)
        yield (
            f"The brine sensors look swapped: ground_inlet is {-gain_k:.1f} K warmer than ground_outlet"
            f"{' while the compressor runs' if runs else ''}.{unless} "
            'The maker\'s "brine in" comes out of the ground, and so is ground_outlet.'
        )
    elif runs and gain_k == 0:
        yield "ground_inlet equals ground_outlet while the compressor runs. Check that they are two sensors."
    elif runs and abs(gain_k) > WIDEST_BRINE_SPAN_K:
        yield f"The brine changes by {abs(gain_k):.1f} K, where 2 to 5 K is usual. Check the sensors and the pump."


def _compressor(site: Site, values: dict[str, float]) -> Iterator[str]:
    runs, power_kw = values.get("heat_pump_run"), values.get("heat_pump_electricity")
    if runs == 0 and power_kw and power_kw > STANDBY_SHARE * design_kw(site.borefield):
        yield f"The compressor is said to stand, but draws {power_kw:g} kW. Check the codes or bit of heat_pump_run."
    if runs and power_kw == 0:
        yield "The compressor is said to run, but draws nothing. A model without an inverter may not measure that."
    for warm, cool in (("supply", "return"), ("condenser_outlet", "condenser_inlet")):
        is_heating = runs and not site.reversible and not (warm == "supply" and values.get("diverter"))
        if is_heating and warm in values and cool in values and values[warm] < values[cool] - 2 * SPAN_K:
            yield f"{warm} is colder than {cool} while the compressor runs. They may be swapped."
