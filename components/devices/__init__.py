"""Device profiles and field protocols, shared by the gateway, the actuator and the emulator."""
