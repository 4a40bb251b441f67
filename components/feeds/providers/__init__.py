"""The weather and price services, one module each. `registry` says how to add one."""
