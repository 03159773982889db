"""The blocks' timing contracts, checked on every clock of every simulation.

A block states its contracts under `ifdef HDRCAM_CONTRACTS`, as instances of the modules in `forms.v` and of
`hdrcam_contract`. Synthesis does not define that macro, so it never sees them. A contract's name is its instance's.
"""

import ctypes
from pathlib import Path

from hdrcam_core.errors import HdrcamError

__all__ = ["MACRO", "ContractError", "ContractWatch", "contract_sources"]

MACRO = "HDRCAM_CONTRACTS"


class ContractError(HdrcamError):
    """A block of the logic, or what drives it, has broken a contract."""


def contract_sources(*names: str) -> dict[str, str]:
    return {f"contract_{name}": Path(__file__).with_name(name).read_text("utf-8") for name in names}


class ContractWatch:
    """Make it once the logic has been reset: what the logic did before that is forgotten."""

    def __init__(self, simulation: ctypes.CDLL) -> None:
        self._take_broken = simulation.hdrcam_take_broken_contract
        self._take_broken.restype = ctypes.c_char_p
        self._take_broken()

    def check(self) -> None:
        """Raise the first contract that this thread has seen broken since the last check."""
        if path := self._take_broken():
            block, _, name = path.decode().removeprefix("TOP.").removesuffix(".form").rpartition(".")
            raise ContractError(f"the contract {name} of {block} is broken; mend that block or what drives it")
