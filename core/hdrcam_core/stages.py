"""The stages around the composer, each with its fields and tables. Everything between them is generated from this.

A stage called NAME has three more parts, which are found by that name:

- `hdrcam_core.reference.NAME.apply`, its arithmetic;
- `hdrcam_hls.kernels.NAME.stage`, the same in hardware;
- `hdrcam_firmware.stages.NAME.inputs`, the values of its fields and tables.

docs/stages.md adds one, step by step.
"""

import enum
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hdrcam_core.layout import words

__all__ = ["STAGES", "TABLES", "Place", "Stage", "StageInputs", "Table", "stages_at", "words"]

StageInputs = Mapping[str, Any]  # values of fields and tables, by name


class Place(enum.Enum):
    SAMPLES = "before the composer"
    PIXELS = "between the composer and the encoder"


@dataclass(frozen=True)
class Table:
    """Words that the firmware writes while the logic is halted. A register says how many are in use."""

    doc: str
    bits: int
    entries: int
    length_register: tuple[str, int] | None = None  # its name and offset, where a release has fixed them


@dataclass(frozen=True)
class Stage:
    """Fields are made with `words`. They end the job, and are 0 in older records, so 0 should mean "off"."""

    name: str
    place: Place
    fields: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)

    def part(self, package: str) -> Any:
        return importlib.import_module(f"{package}.{self.name}")


# Stages run in this order at their place. It also gives fields and tables their addresses, so a new one goes last.
STAGES = (
    Stage(
        "defects",
        Place.PIXELS,
        tables={"defects": Table("Hot pixels, in raster order", 24, 1024, ("defect_entries", 0x34))},
    ),
)

TABLES = {name: table for stage in STAGES for name, table in stage.tables.items()}


def stages_at(place: Place) -> list[Stage]:
    return [stage for stage in STAGES if stage.place is place]
