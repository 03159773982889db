"""Stand-ins for what Vivado builds: a bitstream, and as much of a hardware hand-off file as pynq reads."""

import xml.etree.ElementTree as ElementTree
from collections.abc import Mapping
from pathlib import Path

BITSTREAM = b"hdrcam's logic, simulated\n"
BASE_BITSTREAM = b"PYNQ's own logic, with nothing at hdrcam's addresses\n"
ADDRESSES = {
    "camera": 0x43C0_0000,
    "camera_intc": 0x4180_0000,
    "sensor_i2c": 0x4160_0000,
    "sensor_spi": 0x41E0_0000,
}
SPAN_BYTES = 0x10000

_TYPES = {
    "ps": "ip:processing_system7:5.5",
    "camera": "module_ref:hdrcam_top:1.0",
    "camera_intc": "ip:axi_intc:4.1",
    "interrupts": "ip:xlconcat:2.1",
    "sensor_i2c": "ip:axi_iic:2.1",
    "sensor_spi": "ip:axi_quad_spi:3.2",
}
INTERRUPT_NETS = (
    ("camera/irq", "camera_intc/intr"),
    ("camera_intc/irq", "interrupts/In0"),
    ("sensor_i2c/iic2intc_irpt", "interrupts/In1"),
    ("sensor_spi/ip2intc_irpt", "interrupts/In2"),
    ("interrupts/dout", "ps/IRQ_F2P"),
)
_AXI = "xilinx.com:interface:aximm:1.0"


def write_overlay(folder: Path) -> Path:
    """Writes hdrcam.bit, .hwh and .dtbo, and returns the first one's path."""
    bitstream = folder / "hdrcam.bit"
    bitstream.write_bytes(BITSTREAM)
    bitstream.with_suffix(".dtbo").touch()
    ElementTree.ElementTree(_hand_off()).write(bitstream.with_suffix(".hwh"))
    return bitstream


def _hand_off() -> ElementTree.Element:
    add = ElementTree.SubElement
    system = ElementTree.Element("EDKSYSTEM")
    add(system, "SYSTEMINFO", NAME="hdrcam")
    add(system, "EXTERNALPORTS")
    modules = add(system, "MODULES")
    blocks = {
        name: add(
            modules,
            "MODULE",
            INSTANCE=name,
            FULLNAME=f"/{name}",
            VLNV=f"xilinx.com:{kind}",
            MODTYPE=kind.split(":")[1],
        )
        for name, kind in _TYPES.items()
    }
    for source, sink in INTERRUPT_NETS:
        for near, far, direction in ((source, sink, "O"), (sink, source, "I")):
            (block, pin), (far_block, far_pin) = near.split("/"), far.split("/")
            add(add(blocks[block], "PORT", NAME=pin, DIR=direction), "CONNECTION", INSTANCE=far_block, PORT=far_pin)

    processor = blocks["ps"]
    processor.set("IS_PL", "FALSE")
    for name, value in _clock_parameters().items():
        add(processor, "PARAMETER", NAME=name, VALUE=value)
    add(processor, "BUSINTERFACE", NAME="M_AXI_GP0", TYPE="MASTER", VLNV=_AXI)
    for name, address in ADDRESSES.items():
        add(blocks[name], "BUSINTERFACE", NAME="s_axi", TYPE="SLAVE", VLNV=_AXI)
        span = {"BASEVALUE": hex(address), "HIGHVALUE": hex(address + SPAN_BYTES - 1)}
        ends = {"MASTERBUSINTERFACE": "M_AXI_GP0", "SLAVEBUSINTERFACE": "s_axi"}
        add(processor, "MEMRANGE", span | ends, INSTANCE=name, MEMTYPE="REGISTER", ADDRESSBLOCK="reg0")
    return system


def _clock_parameters() -> Mapping[str, str]:
    parameters = {}
    for index in range(4):
        parameters[f"PCW_FPGA_FCLK{index}_ENABLE"] = str(int(index == 0))
        for name, value in {"CLKSRC": "IO PLL", "DIVISOR0": "5", "DIVISOR1": "2"}.items():
            parameters[f"PCW_FCLK{index}_PERIPHERAL_{name}"] = value
    return parameters
