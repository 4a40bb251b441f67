"""The house as the twin has learned it."""

from bus.messages.base import Message

LEARNED = ("loss_kw_per_k", "room_kwh_per_k", "floor_kwh_per_k", "floor_kw_per_k", "solar_aperture_m2", "emitter_kw")


class HouseEstimate(Message):
    """The zone's state is renewed on the hour. The `LEARNED` fields correct the keys of `[building.zone]`."""

    topic = "house"

    room_c: float | None = None
    floor_c: float | None = None
    stray_gain_kw: float | None = None  # beyond the site's gains
    room_sigma_k: float | None = None  # the error an hour ahead; it begins high, for a cautious start
    learned_hours: float = 0.0

    loss_kw_per_k: float | None = None
    room_kwh_per_k: float | None = None
    floor_kwh_per_k: float | None = None
    floor_kw_per_k: float | None = None
    solar_aperture_m2: float | None = None
    emitter_kw: float | None = None

    outdoor_mean_c: float | None = None  # the running mean that ends the heating season
    curve_error_k: float = 0.0  # the plant's real target less the one that the site describes

    cylinder_layers_c: tuple[float, ...] = ()  # from the top down
    hot_water_daily_kwh: float | None = None
    days_since_legionella: float | None = None  # or since the twin began to watch
