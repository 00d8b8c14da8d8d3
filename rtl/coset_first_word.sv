// This gives the word of the lowest set bit, or any word if there is none. It holds no state. Where the bits
// come late, it is quicker than coset_lowest followed by coset_select.
module coset_first_word #(
    parameter int Count = 4,
    parameter int Width = 8
) (
    input logic [Count-1:0] bits_i,
    input logic [Count-1:0][Width-1:0] words_i,
    output logic [Width-1:0] word_o
);
  logic [Count-1:0] any;
  logic [Count-1:0][Width-1:0] nodes;

  always_comb begin
    {any, nodes} = {bits_i, words_i};
    for (int reach = 1; reach < Count; reach *= 2) begin
      for (int i = 0; i + reach < Count; i += 2 * reach) begin
        if (!any[i]) {any[i], nodes[i]} = {any[i+reach], nodes[i+reach]};
      end
    end
  end
  assign word_o = nodes[0];
endmodule
