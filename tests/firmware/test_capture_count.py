"""The firmware's count of captures goes on where the 32-bit register wraps."""

from types import SimpleNamespace

from hdrcam_firmware.logic import Logic


def counting(counts):
    words = (count % 2**32 for count in counts)
    return Logic(SimpleNamespace(registers=SimpleNamespace(read=lambda offset: next(words)), clock=None))


def test_the_count_rises_through_several_wraps():
    counts = range(3 * 10**9, 20 * 10**9, 10**9)
    counter = counting(counts)
    assert [counter.captures_ended() for _ in counts] == list(counts)


def test_a_frame_from_either_side_of_the_wrap_gets_its_full_number():
    counter = counting([2**32 - 1, 2**32 + 1])
    for _ in range(2):
        counter.captures_ended()
        assert [counter.unwrap(low) for low in (2**32 - 2, 0, 2)] == [2**32 - 2, 2**32, 2**32 + 2]
