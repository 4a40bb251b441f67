"""The borefield: one linear model of boreholes and ground, and the Kalman filter that keeps it on the readings."""
