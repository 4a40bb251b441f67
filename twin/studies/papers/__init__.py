"""The papers' cases and published figures, one TOML file each, and what runs them."""
