// This is S2, which joins a vertex to its row of the graph. If the vertex's accesses collide in a bank, it
// stays here and sends them down the pipeline in turns, one turn in each cycle. No turn has two accesses to
// one bank.
module coset_turns
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,
    input issue_t issue_i,
    input graph_row_t row_i,  // Of the vertex that is here.
    output logic conflict_o,
    output token_t token_o
);
  issue_t issue_q;
  turn_t  turn_q;

  assign conflict_o = LastTurn > 0 && issue_q.valid && turn_q != row_i.last_turn;

  always_comb begin
    token_o.valid = issue_q.valid;
    token_o.is_seed = issue_q.is_seed;
    token_o.opens_pass = issue_q.opens_pass && turn_q == '0;
    token_o.is_last = issue_q.is_last;
    token_o.first_turn = turn_q == '0;
    token_o.final_turn = !conflict_o;
    token_o.root = issue_q.root;
    token_o.growth = issue_q.growth;
    token_o.locations[0] = issue_q.location;
    for (int s = 0; s < NumSlots; s++) begin
      token_o.locations[s+1] = row_i.slots[s].location;
      token_o.edges[s] = row_i.slots[s].link;
      if (LastTurn > 0 && row_i.slots[s].turn != turn_q) begin
        {token_o.edges[s].to_boundary, token_o.edges[s].length} = {1'b1, growth_t'(0)};
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      turn_q <= conflict_o ? turn_q + 1'b1 : '0;
      if (!conflict_o) issue_q <= issue_i;
    end
    if (clear_i) issue_q.valid <= 1'b0;
  end
endmodule
