"""The ground model: one linear model of boreholes and ground, for simulator, filter, planners and outlook."""
