"""How a request to a device fails, whatever its protocol."""


class DeviceError(Exception):
    """The device refused one request."""


class NoAnswerError(DeviceError):
    """The device cannot be reached."""
