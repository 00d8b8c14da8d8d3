"""The sign-off's bench, with a watch for unknown bits at the outputs."""

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from sinter_coset.hardware.signoff import bench

HANDSHAKES = "s_axis_tready", "s_axil_awready", "s_axil_wready", "s_axil_arready"
# AXI gives a payload a meaning only while its valid signal is high.
PAYLOADS = {
    "m_axis_tvalid": ("m_axis_tdata", "m_axis_tlast"),
    "s_axil_bvalid": ("s_axil_bresp",),
    "s_axil_rvalid": ("s_axil_rdata", "s_axil_rresp"),
}


def present(dut, names):
    return [name for name in names if hasattr(dut, name)]


async def watch(dut):
    valids = present(dut, PAYLOADS)
    await FallingEdge(dut.rst_i)
    while True:
        await RisingEdge(dut.clk_i)
        payloads = [name for valid in valids if getattr(dut, valid).value == 1 for name in PAYLOADS[valid]]
        for name in present(dut, [*HANDSHAKES, *valids, *payloads]):
            assert getattr(dut, name).value.is_resolvable, f"{name} is {getattr(dut, name).value}"


@cocotb.test()
async def play_scenes_and_watch(dut):
    cocotb.start_soon(watch(dut))
    await bench.play_scenes.func(dut)
