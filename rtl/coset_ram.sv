// A simple dual-port RAM with a registered read. Reading the address being written gives no set value.
module coset_ram #(
    parameter int Width = 8,
    parameter int AddressWidth = 4
) (
    input logic clk_i,
    input logic write_i,
    input logic [AddressWidth-1:0] write_address_i,
    input logic [Width-1:0] write_data_i,
    input logic read_i,
    input logic [AddressWidth-1:0] read_address_i,
    output logic [Width-1:0] read_data_o
);
  (* no_rw_check *) logic [Width-1:0] memory[2**AddressWidth];

  always_ff @(posedge clk_i) begin
    if (write_i) memory[write_address_i] <= write_data_i;
  end
  always_ff @(posedge clk_i) begin
    if (read_i) read_data_o <= memory[read_address_i];
  end
endmodule
