# NOT RUN: this file has never been tried in Vivado.
#
# Constraints for either top module on its own, out of context. There is one clock, and the reset is
# synchronous to it, so no path is false or takes several cycles.
create_clock -name clk -period 10.000 [get_ports clk_i]

# The logic on the other side of each port is taken to be a register close by.
set_input_delay -clock clk 1.000 [get_ports -filter {DIRECTION == IN && NAME != clk_i}]
set_output_delay -clock clk 1.000 [get_ports -filter {DIRECTION == OUT}]
