"""Contracts are checked in each kind of simulation, and are no part of what is synthesised. See also axi_bench."""

import re

import numpy as np
import pytest

from bench.rigs.kernels import Kernels
from bench.rigs.overlay import Overlay
from hdrcam_hls.contracts import MACRO, ContractError
from hdrcam_overlay import sources
from hdrcam_sim.rtl import RtlEngine
from tests.hardware.captures import HEIGHT, WIDTH, case, expected, send_set

CONTRACTS = re.compile(rf"`ifdef {MACRO}\n.*?`endif", re.S)
A_CONTRACT = re.compile(r"^ *hdrcam_(contract|follows|steady|within) ", re.M)


def test_the_engine_names_a_broken_contract_and_the_next_engine_is_unharmed():
    overlay, (samples, job) = Overlay(RtlEngine, WIDTH, HEIGHT), case(1)
    with pytest.raises(ContractError, match=r"the_writer_never_laps_the_reader of hdrcam_top\.\S*\.u_crossing "):
        overlay.play([overlay.readout(samples[0], clock_hz=2e9)])
    overlay = Overlay(RtlEngine, WIDTH, HEIGHT)
    send_set(overlay, samples, job)
    assert overlay.collect()[0][1] == expected(samples, job)


def test_the_kernels_rig_names_a_broken_contract():
    with pytest.raises(ContractError, match="a_frame_is_whole_groups_of_4 of hdrcam_kernels "):
        Kernels(1).run([np.zeros((2, 6), np.uint16)], case(1)[1])


def test_synthesis_sees_no_contract():
    everything = "\n".join(sources().values())
    assert A_CONTRACT.search(everything)
    synthesised = CONTRACTS.sub("", everything)
    assert not A_CONTRACT.search(synthesised)
    assert MACRO not in synthesised
