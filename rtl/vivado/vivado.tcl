# NOT RUN: this file has never been tried in Vivado.
#
# Synthesises, places and routes the design in this folder, out of context, and reports its area and timing.
#   vivado -mode batch -source vivado.tcl -tclargs PART
set part [expr {$argc > 0 ? [lindex $argv 0] : "xcku5p-ffvb676-2-e"}]
cd [file dirname [file normalize [info script]]]

set listing [open sources.f]
set sources [regexp -all -inline {\S+} [read $listing]]
close $listing
set top [expr {"coset_stream_decoder.sv" in $sources ? "coset_stream_decoder" : "coset_decoder"}]

read_verilog -sv $sources
read_xdc -mode out_of_context coset.xdc
synth_design -top $top -part $part -mode out_of_context
opt_design
place_design
phys_opt_design
route_design
report_utilization -file utilization.rpt
report_timing_summary -file timing.rpt
write_checkpoint -force routed.dcp
