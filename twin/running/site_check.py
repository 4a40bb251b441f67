"""Finds what is wrong with a site beyond its single values, without running it."""

from pathlib import Path

from bus.errors import InputError
from components.gateway.layout import live_sensors
from components.plant.part import Part
from components.supervision.actuator.points import output_points
from twin.running.assembly import Assembly
from twin.running.changes import sites_over_time
from twin.running.specification import Specification, simulated_period
from twin.site.file import with_overrides
from twin.site.model import Site


def check_site(site: Site) -> None:
    period = simulated_period(site, None, None, None)
    specification = Specification(site=site, mode="simulated", period=period, folder=Path())
    Assembly(specification).controllers()
    sites_over_time(specification)
    with_overrides(site, site.simulator.truth)
    live_sensors(site, site.signals, site.live)
    output_points(site, site.outputs, site.live)
    for key, files in (("weather.files", site.weather.files), ("prices.files", site.prices.files)):
        if absent := next((file for file in files if not file.exists()), None):
            raise InputError(f"{key}: there is no file {absent}. A path counts from the site file's folder.")
    if site.building and (demand := site.building.demand) and demand.file:
        from components.tables.reader import read_table  # slow to import

        table = read_table(demand.file, demand.format, site.timezone)
        for column in filter(None, (demand.heating_column, demand.cooling_column)):
            table.require(column)


def installed_parts(site: Site) -> list[str]:
    return ["borefield", *(key for key, value in site if isinstance(value, Part))]
