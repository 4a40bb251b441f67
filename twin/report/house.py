"""How well the model of a house follows its log."""

from collections.abc import Iterator

from twin.calibration.house.fit import HouseFit
from twin.report.content import Table
from twin.report.wording import amount, listed, number, percent
from twin.results.model_check import FIGURES, ModelCheck

_PARTS = {"held_back": "On the data held back", "fitted": "On the fitted data"}
_TRUSTED = {"compressor_hours": 0.1, "heat_pump_heat_kwh": 0.1, "electricity_kwh": 0.1, "heat_pump_starts": 0.3}


def check_table(title: str, check: ModelCheck) -> Table:
    rows = [
        (FIGURES[key].label, each["logged"], each["modelled"], _difference(key, each)) for key, each in check.items()
    ]
    return Table(
        title, ("", "Log", "Model", "Difference"), rows, "The log's gaps are left out of the model's figures too."
    )


def check_finding(check: ModelCheck) -> str:
    """Whether the model may stand for the plant."""
    tested = {key: check[key] for key in _TRUSTED if key in check and check[key]["logged"] > 0}
    if not tested:
        return "The log has no run time, heat or electricity against which to check the model of the plant."
    wrong = [key for key, each in tested.items() if abs(each["modelled"] / each["logged"] - 1) > _TRUSTED[key]]
    names = {key: FIGURES[key].label.lower().replace(", h", " hours").removesuffix(", kwh") for key in tested}
    named = listed([f"{names[key]} {_difference(key, tested[key])}" for key in wrong or list(tested)[:2]])
    if wrong:
        return f"The model does not run as the plant did ({named}), so trust no saving that rests on it."
    return f"The model runs much as the plant did ({named})."


def house_tables(house: HouseFit) -> list[Table]:
    rows = [(name, *house.room_rmse_k[part]) for part, name in _PARTS.items() if part in house.room_rmse_k]
    note = "In the heating season, with the day's weather and heat as they were logged."
    title = "The house simulated from the weather alone"
    return [
        Table("Error of the room a day ahead (RMSE)", ("", "Model, K", "Same as yesterday, K"), rows, note),
        *(check_table(f"{title}, {_PARTS[part].lower()}", check) for part, check in house.free_run.items()),
    ]


def house_findings(house: HouseFit) -> Iterator[str]:
    if part := next((part for part in _PARTS if part in house.room_rmse_k), None):
        model, yesterday = (amount(error_k, "K", 2) for error_k in house.room_rmse_k[part])
        yield f"{_PARTS[part]}, the room a day ahead is typically {model} off. “Same as yesterday” is {yesterday} off."
    if part := next((part for part in _PARTS if part in house.free_run), None):
        yield check_finding(house.free_run[part])


def _difference(key: str, figures: dict[str, float]) -> str:
    more = figures["modelled"] - figures["logged"]
    sign = "+" if more > 0 else ""
    if FIGURES[key].statistic == "mean":
        return f"{sign}{number(more, 1)} K"
    return sign + percent(more / figures["logged"]) if figures["logged"] else percent(None)
