"""The list of hot pixels, in the whole sensor's coordinates."""

from typing import Any

from hdrcam_core.errors import HdrcamError
from hdrcam_core.profile import Profile
from hdrcam_core.registers import MAX_DEFECT_ENTRIES
from hdrcam_core.text import check_version

VERSION = 1

Defects = tuple[tuple[int, int], ...]


def defects_from_json(document: dict[str, Any], profile: Profile) -> Defects:
    check_version(document.get("version", VERSION), VERSION, "the list of hot pixels")
    pixels = document.get("pixels")
    if not isinstance(pixels, list):
        raise HdrcamError('the list of hot pixels is missing; give it as "pixels": [[x, y], ...]')
    if len(pixels) > MAX_DEFECT_ENTRIES:
        raise HdrcamError(f"{len(pixels)} hot pixels are too many; list the worst {MAX_DEFECT_ENTRIES}")
    for index, pixel in enumerate(pixels):
        is_pair = isinstance(pixel, list) and [type(each) for each in pixel] == [int, int]
        if not (is_pair and 0 <= pixel[0] < profile.width and 0 <= pixel[1] < profile.height):
            raise HdrcamError(
                f"hot pixel {index} is not on the sensor; give [x, y] within {profile.width} x {profile.height}"
            )
    return tuple(sorted({(x, y) for x, y in pixels}))


def defects_to_json(defects: Defects) -> dict[str, Any]:
    return {"version": VERSION, "pixels": [list(pixel) for pixel in defects]}
