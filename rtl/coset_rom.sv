// This holds one table of the memory image. Its read is registered, and its output stays as it is until the
// next read.
module coset_rom #(
    parameter int Width = 8,
    parameter int Depth = 16,
    parameter int AddressWidth = 4,
    parameter File = ""
) (
    input logic clk_i,
    input logic read_i,
    input logic [AddressWidth-1:0] address_i,
    output logic [Width-1:0] data_o
);
  logic [Width-1:0] memory[Depth];

  initial $readmemh(File, memory);
  always_ff @(posedge clk_i) begin
    if (read_i) data_o <= memory[address_i];
  end
endmodule
