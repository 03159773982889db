"""The firmware's side of the stages in `hdrcam_core.stages`.

Each is a module of this package with a function `inputs(configuration, mode)`, which gives its fields and tables by
name. Fields follow every change of settings. Tables are written when the sensor starts.
"""

from hdrcam_core.stages import STAGES, TABLES, StageInputs
from hdrcam_firmware.configuration import Configuration
from hdrcam_firmware.drivers.base import Mode

__all__ = ["fields_and_tables"]


def fields_and_tables(configuration: Configuration, mode: Mode) -> tuple[StageInputs, StageInputs]:
    fields = {
        name: value for stage in STAGES for name, value in stage.part(__name__).inputs(configuration, mode).items()
    }
    tables = {name: fields.pop(name, ()) for name in TABLES}
    return fields, tables
