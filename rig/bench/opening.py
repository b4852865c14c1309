"""Opening a bench, and leaving it safe."""

from collections.abc import Iterator
from contextlib import contextmanager

from revmeter.formats.profile import Profile

from ..config import BenchSource, load_bench
from ..field.link import DeviceLink
from ..instruments.session import Listener
from .bench import Bench
from .operator import Operator
from .site import Progress, Site, open_site
from .station import Station


@contextmanager
def attach(
    site: Site,
    profile: Profile,
    *,
    listener: Listener | None = None,
    operator: Operator | None = None,
) -> Iterator[Bench]:
    """Connect to everything at a site, and start the device."""
    device, power = site.config.device, site.config.power
    with Station(site.config, site.clock, listener) as station:
        for role in site.config.outputs:
            station.connect(role)
        if site.config.tach:
            station.generator.switch_off()
        if power:
            station.supply("power").apply(power.volts)
        with DeviceLink(
            device.port,
            clock=site.clock,
            timeout_s=device.timeout_s + profile.checkpoint_s,
            booting=power is not None,
        ) as link:
            bench = Bench(site, station, link, profile, operator)
            bench.start()
            yield bench


@contextmanager
def open_bench(
    bench: BenchSource = None,
    *,
    profile: Profile | None = None,
    twin_clock_hz: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Bench]:
    """Open a bench (default: the virtual one). However the block ends, outputs are left safe.

    A virtual device is clocked for the profile's top speed, unless `twin_clock_hz` is given.
    """
    config, profile = load_bench(bench), profile or Profile()
    with (
        open_site(config, profile, twin_clock_hz=twin_clock_hz, progress=progress) as site,
        attach(site, profile) as opened,
    ):
        yield opened
