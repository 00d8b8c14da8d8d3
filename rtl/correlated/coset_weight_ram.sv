// A weight for each slot of each row. It starts as the image has it, and can be loaded a word at a time.
module coset_weight_ram
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
#(
    parameter int Depth = 16,
    parameter string File = "",
    localparam int RowBits = bits_for(Depth - 1)
) (
    input logic clk_i,
    input weight_write_t write_i,
    input logic read_i,
    input logic [RowBits-1:0] row_i,
    output weights_t weights_o
);
  (* no_rw_check *) weights_t memory[Depth];
  logic unused_write;

  assign unused_write = ^write_i;

  initial $readmemh(File, memory);
  always_ff @(posedge clk_i) begin
    for (int s = 0; s < NumSlots; s++) begin
      if (write_i.words[s/4]) memory[RowBits'(write_i.row)][s] <= write_i.weights[s%4];
    end
  end
  always_ff @(posedge clk_i) begin
    if (read_i) weights_o <= memory[row_i];
  end
endmodule
