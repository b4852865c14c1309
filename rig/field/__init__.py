"""Reading, setting up and servicing a device over its serial link."""

from .setting_up import set_up_device
from .visits import DeviceReading, follow_device, read_device, service_device

__all__ = ["DeviceReading", "follow_device", "read_device", "service_device", "set_up_device"]
