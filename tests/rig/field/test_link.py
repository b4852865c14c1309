import pytest

from revmeter.formats.errors import SetupError
from revmeter.formats.frames import NUMBERS, framed
from revmeter.rig.field.link import DeviceLink


def frame_bytes(edges, *flags):
    numbers = dict.fromkeys(NUMBERS, 0) | {"edges": edges, "weighted": edges, "fraction": 0}
    words = [f"{key}={value}" for key, value in numbers.items()]
    return framed(" ".join(["RM1 id=1 profile=0 ppr=2 bands=0", *words, *flags]).encode())


class Script:
    """A clock, each of whose waits puts the next bytes on a loopback port."""

    def __init__(self, *arrivals):
        self.arrivals = list(arrivals)
        self.time_s = 0.0
        self.link = DeviceLink("loop://", clock=self, timeout_s=1)

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        self.time_s += duration_s
        if self.arrivals:
            self.link.send(self.arrivals.pop(0))


def test_a_frame_that_was_begun_before_the_question_is_not_its_answer():
    stale = frame_bytes(2)
    script = Script(frame_bytes(1) + stale[:30], stale[30:], frame_bytes(3))
    assert script.link.read().edges == 3


def test_noise_and_a_bad_crc_are_passed_over():
    spoilt = frame_bytes(1).replace(b"edges=1", b"edges=7")
    script = Script(b"", b"\xff$\x00*" + spoilt + b"$RM", frame_bytes(2))
    assert script.link.read().edges == 2


@pytest.mark.parametrize(("settled", "edges"), [(True, 9), (False, 4)])
def test_a_settled_reading_waits_for_the_flash(settled, edges):
    script = Script(b"", frame_bytes(4, "unsaved"), frame_bytes(9))
    assert script.link.read(settled=settled).edges == edges


@pytest.mark.parametrize(
    ("arrivals", "cause"),
    [
        ([], "nothing received|no good frame"),
        ([b"garbage"] * 99, "no good frame"),
        ([frame_bytes(4, "unsaved")] * 99, "did not settle"),
        ([framed(b"RM1 starting")] * 99, "still starting"),
        ([framed(b"RM1 starting memory_fault")] * 99, "flash"),
    ],
)
def test_a_timeout_names_its_cause(arrivals, cause):
    with pytest.raises(SetupError, match=cause):
        Script(*arrivals).link.read()


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(SetupError, match=r"ttyNone.*cannot be opened"):
        DeviceLink(str(tmp_path / "ttyNone"))


def test_a_port_that_went_away_with_the_power_is_opened_again():
    script = Script()
    script.link.close()
    assert not script.link.answers()
    script.link.reopen()
    script.arrivals = [b"", frame_bytes(5)]
    assert script.link.read().edges == 5


def test_a_booting_boards_port_is_waited_for(tmp_path):
    clock = Script()
    with pytest.raises(SetupError, match="cannot be opened"):
        DeviceLink(str(tmp_path / "ttyNone"), clock=clock, timeout_s=2, booting=True)
    assert clock.time_s >= 2
