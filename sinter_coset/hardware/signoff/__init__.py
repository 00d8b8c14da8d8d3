"""Sign-off: the RTL under Verilator and cocotb, compared with the twin shot by shot."""
