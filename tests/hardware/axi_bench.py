"""Runs inside the simulator: cocotbext-axi's models on every AXI port of the top level, all stalling at random."""

import ctypes
import dataclasses
import logging
import random

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, with_timeout
from cocotbext import axi

from hdrcam_core import registers as table
from hdrcam_core.job import JOB
from hdrcam_core.record import PIXELS_OFFSET_BYTES, Record
from hdrcam_core.reference import process
from hdrcam_core.registers import REGISTERS
from hdrcam_hls.contracts import ContractError, ContractWatch
from tests.random_jobs import likely_case

WIDTH, HEIGHT = 100, 23  # a plane crosses a 4 KiB boundary and ends in a short burst
STORE, SLOT = 0x10000, 0x40000


def pauses(share):
    """Single clocks, and now and then a long wait."""
    while True:
        yield from [True] * 60 if share and random.random() < 0.004 else [random.random() < share]


async def watch_bursts(dut, stem, lengths):
    address, length, valid, ready = (getattr(dut, stem + name) for name in ("addr", "len", "valid", "ready"))
    waiting = None
    while True:
        await RisingEdge(dut.aclk)
        burst = (int(address.value), int(length.value) + 1) if valid.value else None
        assert waiting in (None, burst), "a request changed before it was accepted"
        waiting = None if ready.value else burst
        if burst:
            assert burst[1] <= 16
            assert burst[0] % 4096 + 8 * burst[1] <= 4096
            lengths.add(burst[1])


@cocotb.test()
@cocotb.parametrize(share=[0, 0.5])
async def frames_are_right(dut, share):
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
    Clock(dut.aclk, 10, "ns").start()
    clocking = (dut.aclk, dut.aresetn, False)
    dut.aresetn.value = 0
    control = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, "s_axi"), *clocking)
    video = axi.AxiStreamSource(axi.AxiStreamBus.from_prefix(dut, "s_axis_video"), *clocking)
    store = axi.AxiRam(axi.AxiBus.from_prefix(dut, "m_axi_store"), *clocking, size=1 << 20)
    ring = axi.AxiRamWrite(axi.AxiWriteBus.from_prefix(dut, "m_axi_ring"), *clocking, size=1 << 20)
    video.set_pause_generator(pauses(share))
    for side in (control.write_if, control.read_if, store.write_if, store.read_if, ring):
        for name in ("aw", "w", "b", "ar", "r"):
            if channel := getattr(side, f"{name}_channel", None):
                channel.set_pause_generator(pauses(share))
    await ClockCycles(dut.aclk, 8)
    dut.aresetn.value = 1
    contracts = ContractWatch(ctypes.CDLL(None))
    await ClockCycles(dut.aclk, 200)
    lengths = set()
    for stem in ("m_axi_store_aw", "m_axi_store_ar", "m_axi_ring_aw"):
        cocotb.start_soon(watch_bursts(dut, stem, lengths))

    async def write(**values):
        for name, value in values.items():
            await control.write_dword(REGISTERS[name].offset, value)

    assert await control.read_dword(REGISTERS["identity"].offset) == table.IDENTITY
    assert (await control.write(REGISTERS["width"].offset, b"\x08")).resp == axi.AxiResp.SLVERR
    await control.write_dword(table.SLOT_TABLE, SLOT)
    await write(source=1, width=WIDTH, height=HEIGHT, store_base=STORE, store_stride=0x2000, slot_bytes=0x8000)
    await write(interrupt_enable=1, run=1)

    rng, planes, offsets = np.random.default_rng(1), [], (0,) * 4
    for capture in range(5):
        samples, job = likely_case(rng, WIDTH, HEIGHT, min(capture + 1, 4))
        job = dataclasses.replace(job, capture=capture, age=(0, 1, 2, 3), encoding=capture % 4)
        planes.insert(0, samples[0])
        await control.write(table.JOB_TABLE + capture * table.JOB_STRIDE_BYTES, JOB.pack(job))
        await write(slots_release=1)
        for row, line in enumerate(planes[0]):
            marks = [row == 0] * 8 + [0] * (2 * WIDTH - 16) + [2 * (row == HEIGHT - 1)] * 8
            await video.send(axi.AxiStreamFrame(line.tobytes(), tuser=list(map(int, marks))))
        await with_timeout(RisingEdge(dut.irq), 1, "ms")
        pixels, statistics = process(planes[: job.count], job, offsets)
        offsets = statistics.next_offset
        record = Record.unpack(ring.read(SLOT, PIXELS_OFFSET_BYTES))
        assert (record.job, record.statistics) == (job, statistics)
        assert ring.read(SLOT + PIXELS_OFFSET_BYTES, pixels.nbytes) == pixels.tobytes()
        await write(interrupt_status=1, slots_ready=1)
    assert await control.read_dword(REGISTERS["losses"].offset) == 0
    assert 16 in lengths
    assert len(lengths) > 1
    contracts.check()


@cocotb.test()
async def a_broken_contract_is_reported(dut):
    Clock(dut.aclk, 10, "ns").start()
    contracts = ContractWatch(ctypes.CDLL(None))
    dut.m_axi_ring_bvalid.value = 1
    await ClockCycles(dut.aclk, 3)
    with pytest.raises(ContractError, match=r"memory_answers_only_whole_bursts of .*u_ring\.u_writer "):
        contracts.check()
