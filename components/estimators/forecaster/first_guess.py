"""What the forecaster believes before it has seen a meter."""

from dataclasses import replace

from components.estimators.forecaster.settings import ForecasterSettings
from components.estimators.forecaster.signature import FirstGuess
from components.feeds.weather.settings import Climate
from components.plant import Plant
from components.plant.building.settings import Building, Occupancy, Signature

PEAK_W_PER_M = 35  # without a building: the heat that a metre of borehole is commonly sized to serve
DESIGN_SPAN_K = 35  # from the balance point to the design temperature
HEATING_SEASON_W_PER_M2 = 50
COOLING_SEASON_W_PER_M2 = 220


def first_guess(plant: Plant, settings: ForecasterSettings, climate: Climate) -> FirstGuess:
    """From the settings, else from the building, else from the size of the borefield."""
    if plant.building:
        guess = _from_building(plant.building, plant.can_cool, climate)
    else:
        guess = FirstGuess(heating_kw_per_k=PEAK_W_PER_M / 1000 * plant.borefield.total_length_m / DESIGN_SPAN_K)
    if plant.hot_water:
        guess = replace(guess, hot_water_kw=plant.hot_water.daily_kwh / 24)
    given = settings.model_dump(include=set(FirstGuess.__dataclass_fields__), exclude_none=True)
    return replace(guess, **given)


def _from_building(building: Building, can_cool: bool, climate: Climate) -> FirstGuess:
    occupied = _occupied_share(building.occupancy)
    if zone := building.zone:
        gains_k = (zone.gains_kw + occupied * zone.occupied_gains_kw) / zone.loss_kw_per_k
        sun_k_per_w = zone.solar_aperture_m2 / 1000 / zone.loss_kw_per_k
        room_c = zone.heating_c - zone.setback_k * (1 - occupied)
        return FirstGuess(
            heating_kw_per_k=zone.loss_kw_per_k,
            heating_below_c=room_c - gains_k - sun_k_per_w * HEATING_SEASON_W_PER_M2,
            cooling_kw_per_k=zone.loss_kw_per_k if can_cool else 0,
            cooling_above_c=zone.cooling_c - gains_k - sun_k_per_w * COOLING_SEASON_W_PER_M2,
        )
    guess = FirstGuess()
    if building.demand and (heating := building.demand.heating):
        slope = _mean_slope_kw_per_k(heating, -1, occupied, climate)
        guess = replace(guess, heating_kw_per_k=slope, heating_below_c=heating.balance_c, heating_kw=heating.base_kw)
    if building.demand and (cooling := building.demand.cooling):
        slope = _mean_slope_kw_per_k(cooling, 1, occupied, climate)
        guess = replace(guess, cooling_kw_per_k=slope, cooling_above_c=cooling.balance_c, cooling_kw=cooling.base_kw)
    return guess


def _occupied_share(occupancy: Occupancy) -> float:
    return (occupancy.to_hour - occupancy.from_hour) / 24 * (1 if occupancy.weekends else 5 / 7)


def _mean_slope_kw_per_k(signature: Signature, side: int, occupied: float, climate: Climate) -> float:
    if signature.monthly_kwh is None:
        return signature.kw_per_k * (1 + (signature.occupied_factor - 1) * occupied)
    extreme_month_k = side * (climate.mean_c - signature.balance_c) + climate.seasonal_amplitude_k
    return max(signature.monthly_kwh) / 730 / max(extreme_month_k, climate.daily_amplitude_k, 1)
