// This gives the lowest set bit on its own, and says whether there are others. It holds no state, and has
// logarithmic depth.
module coset_lowest #(
    parameter int Width = 8
) (
    input logic [Width-1:0] bits_i,
    output logic [Width-1:0] lowest_o,
    output logic several_o
);
  logic [Width-1:0] above;  // Set for each bit that has a set bit below it.

  always_comb begin
    above = bits_i << 1;
    for (int reach = 1; reach < Width; reach *= 2) above |= above << reach;
  end
  assign lowest_o  = bits_i & ~above;
  assign several_o = |(bits_i & above);
endmodule
