// This is the vote. It chooses the commonest mask among the lightest candidates, and the earliest engine's on
// a tie. It holds which of those it has yet to count, and the best so far. The candidates must hold still
// from start_i to done_o.
module coset_vote
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic start_i,
    input candidate_t [NumCandidates-1:0] candidates_i,
    output logic done_o,
    output mask_t winner_o
);
  localparam int Levels = $clog2(NumCandidates);
  typedef logic [bits_for(NumCandidates)-1:0] votes_t;
  typedef enum logic [1:0] {
    Idle,
    Pick,
    Count
  } state_e;

  // The lightest weight, by a tree with a register at each level.
  for (genvar level = 0; level <= Levels; level++) begin : gen_levels
    localparam int Nodes = (NumCandidates + 2 ** level - 1) >> level;
    total_t [Nodes-1:0] weights;
    logic started;
    if (level == 0) begin : gen_leaves
      always_comb for (int i = 0; i < Nodes; i++) weights[i] = candidates_i[i].weight;
      assign started = start_i;
    end else begin : gen_inner
      localparam int Below = (NumCandidates + 2 ** (level - 1) - 1) >> (level - 1);
      always_ff @(posedge clk_i) begin
        for (int i = 0; i < Nodes; i++) begin
          automatic total_t left = gen_levels[level-1].weights[2*i];
          automatic total_t right = gen_levels[level-1].weights[2*i+1<Below?2*i+1 : 2*i];
          weights[i] <= right < left ? right : left;
        end
        started <= gen_levels[level-1].started && !rst_i;
      end
    end
  end

  state_e state_q;
  logic [NumCandidates-1:0] uncounted_q, agrees;
  logic [bits_for(NumCandidates-1)-1:0] first;
  logic any_uncounted;
  mask_t mask_q;
  votes_t votes, most_q;

  coset_first_one #(
      .Width(NumCandidates)
  ) u_first (
      .bits_i (uncounted_q),
      .any_o  (any_uncounted),
      .index_o(first)
  );

  always_comb
    for (int i = 0; i < NumCandidates; i++) agrees[i] = uncounted_q[i] && candidates_i[i].mask == mask_q;
  assign votes  = votes_t'($countones(agrees));
  assign done_o = state_q == Pick && !any_uncounted;

  always_ff @(posedge clk_i) begin
    unique case (state_q)
      Pick: begin
        state_q <= any_uncounted ? Count : Idle;
        mask_q  <= candidates_i[first].mask;
      end
      Count: begin
        state_q <= Pick;
        uncounted_q <= uncounted_q & ~agrees;
        if (votes > most_q) begin
          most_q   <= votes;
          winner_o <= mask_q;
        end
      end
      default: begin
        if (gen_levels[Levels].started) state_q <= Pick;
        for (int i = 0; i < NumCandidates; i++)
        uncounted_q[i] <= candidates_i[i].weight == gen_levels[Levels].weights[0];
        most_q <= '0;
      end
    endcase
    if (rst_i) state_q <= Idle;
  end
endmodule
