"""The parts of the twin. Each folder holds one part's physics or algorithm, settings and bus adapter."""
