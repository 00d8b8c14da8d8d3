// A simple dual-port RAM with a registered read. Reading the address being written gives no set value.
module coset_ram #(
    parameter int Width = 8,
    parameter int AddressWidth = 4,
    /* verilator lint_off UNUSEDPARAM */
    parameter string Style = "auto"
    /* verilator lint_on UNUSEDPARAM */
) (
    input logic clk_i,
    input logic write_i,
    input logic [AddressWidth-1:0] write_address_i,
    input logic [Width-1:0] write_data_i,
    input logic read_i,
    input logic [AddressWidth-1:0] read_address_i,
    output logic [Width-1:0] read_data_o
);
  (* no_rw_check, ram_style = Style *) logic [Width-1:0] memory[2**AddressWidth];

  always_ff @(posedge clk_i) begin
    if (write_i) memory[write_address_i] <= write_data_i;
  end
  always_ff @(posedge clk_i) begin
    if (read_i) read_data_o <= memory[read_address_i];
`ifdef VERILATOR
    // Block RAMs differ here, so simulation gives the worst answer.
    if (read_i && write_i && read_address_i == write_address_i) read_data_o <= ~write_data_i;
`endif
  end
endmodule
