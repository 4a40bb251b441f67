import pytest

from bus.errors import InputError
from tests.support.needs import shared
from twin.running.site_check import check_site
from twin.site.advice import derived_figures, site_warnings
from twin.site.file import bundled_sites, load_site, site_path
from twin.site.model import Site

MINIMAL = 'name = "små"\n[borefield]\nlength_m = 120.5\n'


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "site.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("name", bundled_sites())
def test_a_bundled_site_is_valid_and_survives_the_bus(name):
    site = load_site(name)
    check_site(site)
    assert not list(site_warnings(site))
    assert Site.model_validate_json(site.model_dump_json(exclude_unset=True)) == site


@pytest.mark.parametrize("name", ["beier", "linz", "stavanger"])
def test_the_reference_sites_load(name):
    assert load_site(shared(f"sites/{name}.toml")).name == name


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-8", "\r\n"), ("utf-16", "\r\n")])
def test_it_does_not_matter_how_an_editor_saved_it(tmp_path, encoding, line_end):
    site = load_site(written(tmp_path, MINIMAL.replace("\n", line_end), encoding))
    assert (site.name, site.borefield.length_m) == ("små", 120.5)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ("length_m = 120,5", r"line 3.*with a point"),
        ('length_m = "120,5"', r"borefield.length_m: .*Write 120.5"),
        ("length_m = -1", r"borefield.length_m: it should be greater"),
        ('timezone = "UTC"', r"borefield.timezone: .*belongs at the top"),
        ("[heat_pump]\ncop = 4", r"heat_pump.cop: .*belongs in \[heat_pump.heating.rated\]"),
        ('fluid = { name = "ethanol", percent = 0.28 }', r"borefield.fluid.percent: .*28"),
        ("[tariff]\nvat = 19", r"tariff.vat: .*Write vat = \[\{ percent = … \}\]"),
        ("[tariff.time_of_use]\nfrom_hour = 22", r"\[\[tariff.time_of_use\]\]"),
        ("[heat_pump]\nheating.rated = { capacity_kw = 40, cop = 9.3 }", "above Carnot"),
        (
            "[heat_pump]\nheating.table = [{capacity_kw = 42800, cop = 4}, {capacity_kw = 39, cop = 3, sink_c = 55}]",
            "all in kW",
        ),
        ("length_m = nan", r"borefield.length_m: "),
        ("length_m = 1\nground = { conductivity = 3 }", r"borefield.ground.conductivity: .*mean conductivity_w_per_mk"),
        ("length_m = 99\n[signals]\nground_outlet = { colum = 2 }", r"signals.ground_outlet.colum: .*mean column"),
        ("length_m = 99\n[controllers.qualitative]\nhorizon = 2", r"controllers.qualitative.horizon: .*mean horizon_h"),
    ],
)
def test_a_fault_is_named_with_its_place_and_fix(tmp_path, wrong, words):
    with pytest.raises(InputError, match=words):
        load_site(written(tmp_path, MINIMAL.replace("length_m = 120.5", wrong)))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ("heat_pump.heating.capacity_factor=100", "capacity is in kW"),
        ("borefield.flow_kg_per_s=1500", "flow_kg_per_s"),
        ("building.zone.loss_kw_per_k=80", "kW/K"),
        ("hot_water.daily_kwh=2400", "for a day"),
        ("borefield.fluid.name=water", "freezes"),
        ("tank.setpoint_c=45", "unmet"),
        ("tank.setpoint_c=75", "cannot reach"),
    ],
)
def test_values_that_are_unlikely_together_get_one_warning(slip, words):
    (doubt,) = site_warnings(load_site("helsinki-house", [slip]))
    assert words in doubt


def test_figures_follow_from_the_site(tmp_path):
    heat_pump = "[heat_pump]\nheating.rated = { capacity_kw = 4.82, cop = 4 }\n"
    figures = derived_figures(load_site(written(tmp_path, MINIMAL + heat_pump)))
    assert figures["extraction_w_per_m"] == pytest.approx(4820 * 0.75 / 120.5)


def test_paths_count_from_the_site_file(tmp_path):
    site = load_site(written(tmp_path, MINIMAL + '[weather]\nfiles = ["year.epw"]\n'))
    assert site.weather.files == (tmp_path / "year.epw",)


def test_overrides_set_values_and_take_parts_away():
    site = load_site("helsinki-house", ["borefield.length_m=150", "solar=none", "timezone=Europe/Oslo"])
    assert (site.borefield.length_m, site.solar, site.timezone) == (150, None, "Europe/Oslo")
    assert site.tank == load_site(site_path("helsinki-house")).tank


def test_the_plant_that_controllers_see_has_nothing_of_the_simulator():
    site = load_site("helsinki-house", ["simulator.truth.borefield.length_m=100"])
    assert site.simulator.truth == {"borefield.length_m": 100}
    assert site.plant().borefield.length_m == 175
    assert not hasattr(site.plant(), "simulator")
