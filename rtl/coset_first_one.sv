// This gives the index of the lowest set bit, or 0 if there is none. It holds no state, and is a tree of
// logarithmic depth.
module coset_first_one #(
    parameter int Width = 8,
    localparam int IndexBits = Width < 3 ? 1 : $clog2(Width)
) (
    input logic [Width-1:0] bits_i,
    output logic any_o,
    output logic [IndexBits-1:0] index_o
);
  localparam int Leaves = 2 ** IndexBits;

  logic [Leaves-1:0] any;
  logic [IndexBits-1:0] index[Leaves];

  // Each level halves the nodes in place.
  always_comb begin
    any = Leaves'(bits_i);
    for (int i = 0; i < Leaves; i++) index[i] = '0;
    for (int level = 0; level < IndexBits; level++) begin
      for (int i = 0; i < Leaves >> (level + 1); i++) begin
        index[i] = any[2*i] ? index[2*i] : index[2*i+1] | (IndexBits'(any[2*i+1]) << level);
        any[i]   = any[2*i] | any[2*i+1];
      end
    end
  end
  assign any_o   = any[0];
  assign index_o = index[0];
endmodule
