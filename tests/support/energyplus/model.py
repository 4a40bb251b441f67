"""An EnergyPlus model, as epJSON, of a plant that shares no equation with geotwin.

A floor-heated house of 150 m² has a 500 L buffer, a 7 kW single-speed heat pump and one borehole of 180 m. It has no
hot water. The heat pump's curves are those of EnergyPlus's example GSHPSimple-GLHE, scaled; all else is assumed.
"""

from collections import defaultdict

TANK_M3, TANK_NODES = 0.5, 8
LOOP_M3 = {"Brine": 0.03, "Charge": 0.02, "Floor": 0.1}
FLOW_M3_PER_S = {"Brine": 0.0005, "Charge": 0.00034, "Floor": 0.0004}
PUMP_W = {"Brine": 80, "Charge": 30, "Floor": 40}
EXAMPLE_SCALE = 0.28  # gives 7.05 kW at a COP of 3.75, at B0/W35
CAPACITY = (-3.33491153, -0.51451946, 4.51592706, 0.01797107, 0.155797661)
POWER = (-8.93121751, 8.57035762, 1.29660976, -0.21629222, 0.033862378)
LENGTH_M, WIDTH_M, HEIGHT_M = 15, 10, 2.6
HEAT_PUMP, TANK, BOREHOLE = (
    "HeatPump:WaterToWater:EquationFit:Heating",
    "WaterHeater:Stratified",
    "GroundHeatExchanger:System",
)
RADIANT = "ZoneHVAC:LowTemperatureRadiant:VariableFlow"


class Model(defaultdict):
    def __init__(self):
        super().__init__(dict)

    def add(self, kind, label, /, **fields):
        self[kind][label] = fields
        return label


def house_model(first, last, tank_c, steps_an_hour):
    """The epJSON for the days from `first` to `last`, with the tank starting at `tank_c`."""
    model = Model()
    model.add("Version", "Version", version_identifier="25.2")
    model.add("Building", "House", terrain="Suburbs", solar_distribution="FullExterior")
    model.add("Timestep", "Step", number_of_timesteps_per_hour=steps_an_hour)
    model.add("ConvergenceLimits", "Limits", minimum_system_timestep=60 // steps_an_hour, minimum_plant_iterations=3)
    dates = {
        f"{end}_{field}": value
        for end, day in (("begin", first), ("end", last))
        for field, value in (("year", day.year), ("month", day.month), ("day_of_month", day.day))
    }
    model.add("RunPeriod", "Run", **dates, use_weather_file_daylight_saving_period="No")
    for name, value in {"Always": 1, "Room": 21.5, "Compressor": 0, "Hot": 70, "Start": tank_c, "Cellar": 18}.items():
        model.add("Schedule:Constant", name, hourly_value=value)
    _envelope(model)
    _floor_heating(model)
    _borehole(model)
    _heat_pump(model)
    _tank(model)
    _loop(model, "Brine", (BOREHOLE, "Borehole"), (HEAT_PUMP, "Heat pump"))
    _loop(model, "Charge", (HEAT_PUMP, "Heat pump"), (TANK, "Tank"))
    _loop(model, "Floor", (TANK, "Tank"), (RADIANT, "Radiant floor"))
    return model


def _envelope(model):
    materials = {  # m, W/(m K), kg/m³, J/(kg K)
        "Cladding": (0.022, 0.14, 500, 1600), "Wall wool": (0.15, 0.04, 30, 1000), "Roof wool": (0.25, 0.04, 30, 1000),
        "Gypsum": (0.013, 0.21, 750, 1000), "Polystyrene": (0.15, 0.036, 20, 1400), "Slab": (0.05, 1.6, 2200, 900),
        "Screed": (0.04, 1.6, 2200, 900), "Parquet": (0.014, 0.17, 700, 1700), "Timber": (0.04, 0.14, 500, 1600),
    }  # fmt: skip
    for name, values in materials.items():
        fields = dict(zip(("thickness", "conductivity", "density", "specific_heat"), values, strict=True))
        model.add("Material", name, roughness="MediumRough", **fields)
    model.add("WindowMaterial:SimpleGlazingSystem", "Glass", u_factor=1.4, solar_heat_gain_coefficient=0.3)
    for name, (outside, *rest) in {
        "Wall": ("Cladding", "Wall wool", "Gypsum"),
        "Roof": ("Cladding", "Roof wool", "Gypsum"),
        "Floor": ("Polystyrene", "Slab", "Screed", "Parquet"),
        "Window": ("Glass",),
        "Partition": ("Timber", "Gypsum"),
    }.items():
        model.add("Construction", name, outside_layer=outside, **{f"layer_{n}": each for n, each in enumerate(rest, 2)})

    model.add("Zone", "Rooms")
    model.add(
        "GlobalGeometryRules", "Rules",
        starting_vertex_position="LowerLeftCorner", vertex_entry_direction="Counterclockwise",
        coordinate_system="World",
    )  # fmt: skip
    model.add(
        "Site:GroundTemperature:BuildingSurface", "Soil", **{f"{month}_ground_temperature": 10 for month in _MONTHS}
    )
    corners = [(0, 0), (LENGTH_M, 0), (LENGTH_M, WIDTH_M), (0, WIDTH_M)]
    _surface(model, "Roof", "Roof", [(*corner, HEIGHT_M) for corner in corners])
    _surface(model, "Floor", "Floor", [(*corner, 0) for corner in reversed(corners)])
    for number, (side, window_m) in enumerate({"South": 6, "East": 3, "North": 3, "West": 3}.items()):
        left, right = corners[number], corners[(number + 1) % 4]
        _surface(model, side, "Wall", [(*left, 0), (*right, 0), (*right, HEIGHT_M), (*left, HEIGHT_M)])
        model.add(
            "Window", f"{side} window", construction_name="Window", building_surface_name=side,
            starting_x_coordinate=2, starting_z_coordinate=0.8, length=window_m, height=1.4,
        )  # fmt: skip
    model.add("InternalMass", "Inside", construction_name="Partition", zone_or_zonelist_name="Rooms", surface_area=250)
    in_rooms = {"zone_or_zonelist_or_space_or_spacelist_name": "Rooms", "schedule_name": "Always"}
    model.add("OtherEquipment", "People and appliances", **in_rooms, design_level=500, fraction_radiant=0.3)
    model.add("ZoneInfiltration:DesignFlowRate", "Air", **in_rooms, design_flow_rate=0.04)


_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905


def _surface(model, name, kind, vertices):
    outside = {"outside_boundary_condition": "Outdoors"}
    if kind == "Floor":
        outside = {"outside_boundary_condition": "Ground", "sun_exposure": "NoSun", "wind_exposure": "NoWind"}
    points = [{f"vertex_{axis}_coordinate": at for axis, at in zip("xyz", vertex, strict=True)} for vertex in vertices]
    model.add(
        "BuildingSurface:Detailed", name,
        surface_type=kind, construction_name=kind, zone_name="Rooms", vertices=points, **outside,
    )  # fmt: skip


def _floor_heating(model):
    model.add(
        "ConstructionProperty:InternalHeatSource", "Pipes", construction_name="Floor", tube_spacing=0.2,
        thermal_source_present_after_layer_number=2, temperature_calculation_requested_after_layer_number=2,
        dimensions_for_the_ctf_calculation=1,
    )  # fmt: skip
    model.add(
        f"{RADIANT}:Design", "Valves", heating_control_throttling_range=1,
        heating_control_temperature_schedule_name="Room", temperature_control_type="MeanAirTemperature",
    )  # fmt: skip
    model.add(
        RADIANT, "Radiant floor", design_object="Valves", zone_name="Rooms", hydronic_tubing_length=750,
        surface_name_or_radiant_surface_group_name="Floor", heating_design_capacity=9000,
        maximum_hot_water_flow=FLOW_M3_PER_S["Floor"],
        heating_water_inlet_node_name="Floor demand in", heating_water_outlet_node_name="Floor demand out",
    )  # fmt: skip
    radiant = {
        "zone_equipment_object_type": RADIANT,
        "zone_equipment_name": "Radiant floor",
        "zone_equipment_cooling_sequence": 1,
        "zone_equipment_heating_or_no_load_sequence": 1,
    }
    model.add("ZoneHVAC:EquipmentList", "Emitters", equipment=[radiant])
    model.add(
        "ZoneHVAC:EquipmentConnections", "Connections",
        zone_name="Rooms", zone_conditioning_equipment_list_name="Emitters", zone_air_node_name="Room air",
    )  # fmt: skip


def _borehole(model):
    ground = model.add(
        "Site:GroundTemperature:Undisturbed:KusudaAchenbach", "Granite",
        soil_thermal_conductivity=3.0, soil_density=2700, soil_specific_heat=815, average_soil_surface_temperature=6.8,
        average_amplitude_of_surface_temperature=0, phase_shift_of_minimum_surface_temperature=0,
    )  # fmt: skip
    model.add(
        "GroundHeatExchanger:Vertical:Properties", "Hole", depth_of_top_of_borehole=2, borehole_length=180,
        borehole_diameter=0.115, grout_thermal_conductivity=1.6, grout_thermal_heat_capacity=3.9e6,
        pipe_thermal_conductivity=0.42, pipe_thermal_heat_capacity=1.8e6, pipe_outer_diameter=0.04,
        pipe_thickness=0.0024, u_tube_distance=0.06,
    )  # fmt: skip
    model.add(
        "GroundHeatExchanger:Vertical:Array", "Field", ghe_vertical_properties_object_name="Hole",
        number_of_boreholes_in_x_direction=1, number_of_boreholes_in_y_direction=1, borehole_spacing=6,
    )  # fmt: skip
    model.add(
        BOREHOLE, "Borehole", inlet_node_name="Brine supply in", outlet_node_name="Brine supply out",
        design_flow_rate=FLOW_M3_PER_S["Brine"], ground_thermal_conductivity=3.0, ground_thermal_heat_capacity=2.2e6,
        undisturbed_ground_temperature_model_type="Site:GroundTemperature:Undisturbed:KusudaAchenbach",
        undisturbed_ground_temperature_model_name=ground, ghe_vertical_array_object_name="Field",
        g_function_calculation_method="UHFcalc",
    )  # fmt: skip
    model.add("FluidProperties:GlycolConcentration", "Glycol", glycol_type="EthyleneGlycol", glycol_concentration=0.3)


def _heat_pump(model):
    terms = ("coefficient1_constant", "coefficient2_w", "coefficient3_x", "coefficient4_y", "coefficient5_z")
    ranges = {f"{end}_value_of_{axis}": at for axis in "wxyz" for end, at in (("minimum", -100), ("maximum", 100))}
    for name, coefficients in (("Capacity", CAPACITY), ("Power", POWER)):
        model.add("Curve:QuadLinear", name, **dict(zip(terms, coefficients, strict=True)), **ranges)
    model.add(
        HEAT_PUMP, "Heat pump",
        source_side_inlet_node_name="Brine demand in", source_side_outlet_node_name="Brine demand out",
        load_side_inlet_node_name="Charge supply in", load_side_outlet_node_name="Charge supply out",
        reference_source_side_flow_rate=FLOW_M3_PER_S["Brine"], reference_load_side_flow_rate=FLOW_M3_PER_S["Charge"],
        reference_heating_capacity=39040.92 * EXAMPLE_SCALE, reference_heating_power_consumption=5130 * EXAMPLE_SCALE,
        heating_capacity_curve_name="Capacity", heating_compressor_power_curve_name="Power",
    )  # fmt: skip


def _tank(model):
    heaters = {
        f"heater_{number}_{field}": value
        for number in (1, 2)
        for field, value in (("setpoint_temperature_schedule_name", "Start"), ("capacity", 0), ("height", 0.8))
    }
    model.add(
        TANK, "Tank", tank_volume=TANK_M3, tank_height=1.6, number_of_nodes=TANK_NODES, maximum_temperature_limit=90,
        heater_fuel_type="Electricity", heater_thermal_efficiency=1, **heaters,
        ambient_temperature_indicator="Schedule", ambient_temperature_schedule_name="Cellar",
        uniform_skin_loss_coefficient_per_unit_area_to_ambient_temperature=0.6,
        use_side_inlet_node_name="Floor supply in", use_side_outlet_node_name="Floor supply out",
        use_side_inlet_height=0, use_side_outlet_height=1.6, use_side_design_flow_rate=FLOW_M3_PER_S["Floor"],
        source_side_inlet_node_name="Charge demand in", source_side_outlet_node_name="Charge demand out",
        source_side_inlet_height=1.6, source_side_outlet_height=0, source_side_design_flow_rate=FLOW_M3_PER_S["Charge"],
        source_side_flow_control_mode="StorageTank",
    )  # fmt: skip


def _loop(model, name, supply, demand):
    """A pump and one component on the supply side, and one on the demand side. The setpoint is out of reach."""
    pump = {
        "inlet_node_name": f"{name} supply inlet in",
        "outlet_node_name": f"{name} supply inlet out",
        "design_pump_head": 20_000,
        "design_power_consumption": PUMP_W[name],
        "pump_control_type": "Intermittent",
    }
    kind, flow = ("Variable", "design_maximum_flow_rate") if name == "Floor" else ("Constant", "design_flow_rate")
    pump = f"Pump:{kind}Speed", model.add(f"Pump:{kind}Speed", f"{name} pump", **pump, **{flow: FLOW_M3_PER_S[name]})
    fields = _side(model, f"{name} supply", "plant", pump, supply) | _side(
        model, f"{name} demand", "demand", None, demand
    )
    if name == "Brine":
        fields |= {"fluid_type": "UserDefinedFluidType", "user_defined_fluid_type": "Glycol"}
    if name == "Charge":
        manager = {"availability_manager_object_type": "AvailabilityManager:Scheduled"}
        manager["availability_manager_name"] = model.add(
            "AvailabilityManager:Scheduled", "Relay", schedule_name="Compressor"
        )
        fields["availability_manager_list_name"] = model.add(
            "AvailabilityManagerAssignmentList", name, managers=[manager]
        )
    outlet = fields["plant_side_outlet_node_name"]
    model.add("PlantEquipmentList", name, equipment=[{"equipment_object_type": supply[0], "equipment_name": supply[1]}])
    model.add(
        "PlantEquipmentOperation:HeatingLoad", name,
        load_range_1_lower_limit=0, load_range_1_upper_limit=1e9, range_1_equipment_list_name=name,
    )  # fmt: skip
    model.add(
        "PlantEquipmentOperationSchemes", name, control_scheme_1_object_type="PlantEquipmentOperation:HeatingLoad",
        control_scheme_1_name=name, control_scheme_1_schedule_name="Always",
    )  # fmt: skip
    model.add(
        "SetpointManager:Scheduled", name,
        control_variable="Temperature", schedule_name="Hot", setpoint_node_or_nodelist_name=outlet,
    )  # fmt: skip
    model.add(
        "PlantLoop", name, plant_equipment_operation_scheme_name=name, loop_temperature_setpoint_node_name=outlet,
        maximum_loop_temperature=95, minimum_loop_temperature=-15, maximum_loop_flow_rate=FLOW_M3_PER_S[name],
        plant_loop_volume=LOOP_M3[name], **fields,
    )  # fmt: skip


def _side(model, side, prefix, pump, component):
    """An inlet branch, the component's and an outlet branch. Returns the loop's fields that name them."""
    inlet, outlet = f"{side} inlet", f"{side} outlet"
    for branch, part in ((inlet, pump), (side, component), (outlet, None)):
        nodes = {"inlet_node_name": f"{branch} in", "outlet_node_name": f"{branch} out"}
        kind, name = part or ("Pipe:Adiabatic", model.add("Pipe:Adiabatic", branch, **nodes))
        fields = {"object_type": kind, "name": name, **nodes}
        model.add("Branch", branch, components=[{f"component_{key}": value for key, value in fields.items()}])
    model.add("BranchList", side, branches=[{"branch_name": branch} for branch in (inlet, side, outlet)])
    model.add("Connector:Splitter", inlet, inlet_branch_name=inlet, branches=[{"outlet_branch_name": side}])
    model.add("Connector:Mixer", outlet, outlet_branch_name=outlet, branches=[{"inlet_branch_name": side}])
    model.add(
        "ConnectorList", side, connector_1_object_type="Connector:Splitter", connector_1_name=inlet,
        connector_2_object_type="Connector:Mixer", connector_2_name=outlet,
    )  # fmt: skip
    ends = {"inlet_node_name": f"{inlet} in", "outlet_node_name": f"{outlet} out"}
    names = ends | {"branch_list_name": side, "connector_list_name": side}
    return {f"{prefix}_side_{key}": value for key, value in names.items()}
