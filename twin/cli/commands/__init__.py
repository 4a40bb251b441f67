"""One module for each command. Its function `command` is found by the module's name."""
