// This is a simple dual-port RAM with a registered read. A read of the address that is being written may give
// any value, so no user may rely on one.
module coset_ram #(
    parameter int Width = 8,
    parameter int AddressWidth = 4,
    parameter bit IsDistributed = 1'b0  // Otherwise synthesis chooses.
) (
    input logic clk_i,
    input logic write_i,
    input logic [AddressWidth-1:0] write_address_i,
    input logic [Width-1:0] write_data_i,
    input logic read_i,
    input logic [AddressWidth-1:0] read_address_i,
    output logic [Width-1:0] read_data_o
);
  logic [Width-1:0] word_q;

  // Yosys reads no_rw_check, Vivado reads ram_style, and Quartus reads ramstyle.
  // Not every tool takes a parameter as the value of an attribute.
  if (IsDistributed) begin : gen_distributed
    (* no_rw_check, ram_style = "distributed", ramstyle = "MLAB, no_rw_check" *)
    logic [Width-1:0] cells[2**AddressWidth];

    always_ff @(posedge clk_i) if (write_i) cells[write_address_i] <= write_data_i;
    always_ff @(posedge clk_i) if (read_i) word_q <= cells[read_address_i];
  end else begin : gen_any
    (* no_rw_check, ramstyle = "no_rw_check" *) logic [Width-1:0] memory[2**AddressWidth];

    always_ff @(posedge clk_i) if (write_i) memory[write_address_i] <= write_data_i;
    always_ff @(posedge clk_i) if (read_i) word_q <= memory[read_address_i];
  end

`ifdef VERILATOR
  // Block RAMs differ here, so simulation gives a word that is neither the old nor the new.
  logic [Width-1:0] spoiled_q;
  logic collided_q;

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      collided_q <= write_i && read_address_i == write_address_i;
      spoiled_q  <= ~write_data_i;
    end
  end
  assign read_data_o = collided_q ? spoiled_q : word_q;
`else
  assign read_data_o = word_q;
`endif
endmodule
