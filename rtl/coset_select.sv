// This gives the word that a one-hot mask chooses, or 0 if the mask is empty. It holds no state.
//
// Synthesis keeps the shape of a chain of ORs, so this is written as a tree.
module coset_select #(
    parameter int Count = 4,
    parameter int Width = 8
) (
    input logic [Count-1:0] chosen_i,
    input logic [Count-1:0][Width-1:0] words_i,
    output logic [Width-1:0] word_o
);
  localparam int Leaves = 2 ** $clog2(Count);

  logic [Width-1:0] nodes[Leaves];

  // Each level halves the nodes in place.
  always_comb begin
    for (int i = 0; i < Leaves; i++) nodes[i] = '0;
    for (int i = 0; i < Count; i++) nodes[i] = words_i[i] & {Width{chosen_i[i]}};
    for (int left = Leaves / 2; left > 0; left /= 2) begin
      for (int i = 0; i < left; i++) nodes[i] = nodes[2*i] | nodes[2*i+1];
    end
  end
  assign word_o = nodes[0];
endmodule
