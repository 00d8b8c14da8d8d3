// This holds a weight for each slot of each row. It starts as the image has it, and can be loaded a word at a
// time.
//
// A block RAM has no write enable for five bits, so a load reads its row and writes it back whole, on a port
// of its own. That takes three cycles, which is also the least time between two AXI-Lite writes.
module coset_weight_ram
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
#(
    parameter int Depth = 16,
    parameter File = "",
    localparam int RowBits = bits_for(Depth - 1)
) (
    input logic clk_i,
    input weight_write_t write_i,
    input logic read_i,
    input logic [RowBits-1:0] row_i,
    output weights_t weights_o
);
  (* no_rw_check, ramstyle = "no_rw_check" *) logic [$bits(weights_t)-1:0] memory[Depth];
  weight_write_t load_q;
  weights_t old_q, merged;
  logic [RowBits-1:0] load_row;
  logic fetches_q, stores_q, unused_row;

  assign load_row   = RowBits'(load_q.row);
  assign unused_row = ^load_q.row;

  always_comb
    for (int s = 0; s < NumSlots; s++) merged[s] = load_q.words[s/4] ? load_q.weights[s%4] : old_q[s];

  // What `initial` sets, an always_ff may not write. A reset must not stop a load that was acknowledged.
  initial $readmemh(File, memory);
  initial {fetches_q, stores_q} = '0;

  always @(posedge clk_i) begin
    fetches_q <= write_i.words != '0;
    stores_q  <= fetches_q;
  end

  always @(posedge clk_i) begin
    if (stores_q) memory[load_row] <= merged;
    else old_q <= memory[load_row];
  end

  always_ff @(posedge clk_i) if (write_i.words != '0) load_q <= write_i;
  always_ff @(posedge clk_i) if (read_i) weights_o <= memory[row_i];
endmodule
