// This takes the ambiguous clusters, one at a time, through K forest engines and the vote. It holds the
// members of the cluster in hand, and the answer that clustering gave it. A cluster with a single coset never
// comes here, since every forest would give it the answer that it already has.
module coset_ensemble
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input root_t seeded_i,
    input link_write_t link_i,
    input root_state_t [NumRoots:0] roots_i,
    output logic any_ambiguous_o,
    input logic exploring_i,
    output root_set_t resolved_o,
    output root_t query_o,
    input half_t first_half_i,
    output mask_t flip_o,  // Replaces the cluster's own answer with the vote's.
    output logic done_o
);
  if (NumCandidates < 1 || NumCandidates > 32) begin : gen_bad_candidates
    $error("NumCandidates must be from 1 to 32.");
  end

  typedef enum logic [2:0] {
    Find,
    LookUp,
    Select,
    Load,
    Explore,
    Vote
  } state_e;

  state_e state_q;
  root_set_t ambiguous, members, members_q, next_member;
  root_t first_ambiguous, first_member, seeded_q, query;
  root_t not_query_q;  // Inverted, so that synthesis keeps it apart from the compressor's copy.
  root_state_t queried;
  cluster_t cluster_q;
  load_t load_q;
  mask_t own_answer_q, winner;
  logic any_member, has_query_q, voted, unused_state, unused_several;
  logic [NumCandidates-1:0] idle;
  candidate_t [NumCandidates-1:0] candidates;

  always_comb begin
    for (int r = 0; r <= NumRoots; r++) begin
      ambiguous[r] = roots_i[r].cluster.ambiguous && !roots_i[r].cluster.young;
      members[r]   = r == 0 ? cluster_q.grounded : roots_i[r].cluster.id == cluster_q.id;
    end
  end
  coset_first_one #(
      .Width(NumRoots + 1)
  ) u_ambiguous (
      .bits_i (ambiguous),
      .any_o  (any_ambiguous_o),
      .index_o(first_ambiguous)
  );
  coset_first_one #(
      .Width(NumRoots + 1)
  ) u_member (
      .bits_i (members_q),
      .any_o  (any_member),
      .index_o(first_member)
  );
  coset_lowest #(
      .Width(NumRoots + 1)
  ) u_next_member (
      .bits_i(members_q),
      .lowest_o(next_member),
      .several_o(unused_several)
  );

  assign queried = roots_i[~not_query_q];
  assign query = state_q == Load ? first_member : first_ambiguous;
  assign unused_state = ^cluster_q;
  assign resolved_o = state_q == Load ? members_q : '0;
  assign flip_o = voted ? own_answer_q ^ winner : '0;
  assign done_o = voted && !any_ambiguous_o;

  always_ff @(posedge clk_i) begin
    seeded_q <= seeded_i;
    has_query_q <= state_q == Load && any_member;
    query_o <= query;
    not_query_q <= ~query;
    // The boundary takes up the parity that the detection events leave over.
    load_q <= '{
        valid: has_query_q,
        is_last: !any_member,
        odd: query_o != '0 || cluster_q.odd,
        root: query_o,
        first_half: first_half_i
    };
    if (has_query_q) own_answer_q <= own_answer_q ^ queried.mask;

    unique case (state_q)
      Find: if (exploring_i) state_q <= LookUp;
      LookUp: begin
        state_q   <= Select;
        cluster_q <= queried.cluster;
      end
      Select: begin
        state_q <= Load;
        members_q <= members;
        own_answer_q <= '0;
      end
      Load: begin
        if (!any_member) state_q <= Explore;
        members_q <= members_q & ~next_member;
      end
      Explore: if (&idle) state_q <= Vote;
      Vote: if (voted) state_q <= Find;
      default: state_q <= Find;
    endcase

    if (rst_i) begin
      state_q <= Find;
      has_query_q <= '0;
      load_q.valid <= '0;
    end
  end

  for (genvar k = 0; k < NumCandidates; k++) begin : gen_engines
    coset_forest_engine #(
        .FirstState(16'(1 + (Seed + 'h9E37 * (k + 1)) % 'hFFFF))
    ) u_engine (
        .clk_i,
        .rst_i,
        .seeded_i(seeded_q),
        .link_i,
        .load_i(load_q),
        .idle_o(idle[k]),
        .candidate_o(candidates[k])
    );
  end

  coset_vote u_vote (
      .clk_i,
      .rst_i,
      .start_i(state_q == Explore && &idle),
      .candidates_i(candidates),
      .done_o(voted),
      .winner_o(winner)
  );
endmodule
