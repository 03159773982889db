"""The hot pixels that lie in the window."""

from hdrcam_core.reference.defects import defect_entries
from hdrcam_core.stages import StageInputs
from hdrcam_firmware.configuration import Configuration
from hdrcam_firmware.drivers.base import Mode


def inputs(configuration: Configuration, mode: Mode) -> StageInputs:
    in_window = ((x - mode.left, y - mode.top) for x, y in configuration.defects)
    places = (y * mode.width + x for x, y in in_window if 0 <= x < mode.width and 0 <= y < mode.height)
    return {"defects": defect_entries(places)}
