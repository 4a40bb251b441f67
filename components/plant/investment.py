"""Investment and life-cycle cost: Bordignon et al. (2021), Equations 1 and 2."""

from components.plant import Plant
from components.plant.sources import Investment


def tank_cost(prices: Investment, volume_l: float) -> float:
    """A fixed price, plus one by volume."""
    return prices.tank_per_m3 * volume_l / 1000 + prices.tank_fixed


def investment_cost(plant: Plant) -> float:
    """The price of boreholes, tanks, outdoor coil and all else, in the tariff's currency."""
    prices = plant.investment
    tanks = sum(tank_cost(prices, tank.volume_l) for tank in (plant.tank, plant.cold_tank) if tank and tank.volume_l)
    air_source = prices.air_source if plant.air_source else 0.0
    return prices.borehole_per_m * plant.borefield.total_length_m + tanks + air_source + prices.other


def present_value_factor(prices: Investment) -> float:
    """The present value of a yearly cost of 1: the sum of `((1 + inflation) / (1 + discount))^n` over the years."""
    yearly = (100 + prices.inflation_percent) / (100 + prices.discount_percent)
    return sum(yearly**year for year in range(1, prices.years + 1))


def life_cycle_cost(plant: Plant, yearly_cost: float) -> float:
    """The investment plus the present value of `yearly_cost`, which is at today's prices."""
    return investment_cost(plant) + present_value_factor(plant.investment) * yearly_cost
