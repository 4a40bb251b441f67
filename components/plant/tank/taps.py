"""Hot water that leaves a vessel over many minutes. It uses only loops and scalars, so that it compiles."""

from components.plant.tank.physics import Layers, TankModel, draw_heat

MOST_LAYER_SHARE = 0.1  # that is moved at once


def draw_slowly(model: TankModel, layers_c: Layers, wanted_kj: float, taps_c: float, mains_c: float) -> None:
    """One large `draw_heat` moves whole layers unmixed, and so leaves the top warmer than many small ones do."""
    parts = 1 + int(wanted_kj / (MOST_LAYER_SHARE * model.layer_kj_per_k * max(taps_c - mains_c, 1.0)))
    for _ in range(parts):
        draw_heat(model, layers_c, 0, wanted_kj / parts, taps_c, mains_c)
