// The priority queue of active clusters.
//
// The clusters with the fewest roots take turns. The one chosen waits until none of its roots is in
// flight, because its parity and frontier are not final before then. All its roots then fall due, and
// are picked one a cycle. The queue is a flag or two on each root, so a merge leaves nothing stale in it.
module coset_priority_queue
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input logic closed_i,  // The shot's last beat has been taken.
    input root_state_t [NumRoots:0] roots_i,
    input root_t seeded_i,  // 0 for none, here and below.
    input root_t retired_i,
    input logic has_frontier_i,  // Of the retired root.
    input logic take_i,
    output root_t picked_o,
    output logic opens_pass_o,
    output logic has_work_o
);
  // An active cluster's size is odd, so its lowest bit says nothing.
  localparam int NumRanks = 8;
  typedef logic [$clog2(NumRanks)-1:0] rank_t;

  root_set_t waiting_q, due_q, in_flight_q, active, members, heads, later_heads;
  root_t chosen_q, first_head, first_later, first_due;
  rank_t lowest_d, lowest_q;
  logic [NumRanks-1:0] rank_present;
  logic any_later, any_due, unused_any_head, any_active, due_opens_q, pick, release_cluster;
  logic unused_roots;

  always_comb begin
    rank_present = '0;
    for (int r = 0; r <= NumRoots; r++) begin
      automatic rank_t rank = roots_i[r].cluster.size[3:1];
      active[r] = roots_i[r].cluster.odd && !roots_i[r].cluster.grounded;
      members[r] = active[r] && rank <= lowest_q && roots_i[r].cluster.id == chosen_q;
      heads[r] = active[r] && rank <= lowest_q && roots_i[r].cluster.id == root_t'(r);
      later_heads[r] = heads[r] && r > int'(chosen_q);
    end
    for (int k = 0; k < NumRanks; k++) begin
      automatic root_set_t with_rank;
      for (int r = 0; r <= NumRoots; r++) with_rank[r] = roots_i[r].cluster.size[3:1] == rank_t'(k);
      rank_present[k] = |(active & with_rank);
    end
  end
  assign unused_roots = ^roots_i;

  coset_first_one #(
      .Width(NumRanks)
  ) u_rank (
      .bits_i (rank_present),
      .any_o  (any_active),
      .index_o(lowest_d)
  );
  coset_first_one #(
      .Width(NumRoots + 1)
  ) u_head (
      .bits_i (heads),
      .any_o  (unused_any_head),
      .index_o(first_head)
  );
  coset_first_one #(
      .Width(NumRoots + 1)
  ) u_later (
      .bits_i (later_heads),
      .any_o  (any_later),
      .index_o(first_later)
  );
  coset_first_one #(
      .Width(NumRoots + 1)
  ) u_due (
      .bits_i (due_q),
      .any_o  (any_due),
      .index_o(first_due)
  );

  assign has_work_o = |(active & (waiting_q | due_q | in_flight_q));
  assign pick = picked_o == '0 || take_i;
  assign release_cluster = closed_i && !any_due && (members & in_flight_q) == '0;

  always_ff @(posedge clk_i) begin
    if (enable_i) begin
      lowest_q <= any_active ? lowest_d : '1;
      if (pick) begin
        picked_o <= first_due;
        opens_pass_o <= due_opens_q;
        due_opens_q <= 1'b0;
      end
      if (release_cluster) begin
        chosen_q <= any_later ? first_later : first_head;
        due_opens_q <= 1'b1;
      end
      for (int r = 1; r <= NumRoots; r++) begin
        if (seeded_i == root_t'(r)) in_flight_q[r] <= 1'b1;
        if (release_cluster && members[r] && waiting_q[r]) {waiting_q[r], due_q[r]} <= 2'b01;
        if (pick && first_due == root_t'(r)) {due_q[r], in_flight_q[r]} <= 2'b01;
        if (retired_i == root_t'(r)) {in_flight_q[r], waiting_q[r]} <= {1'b0, has_frontier_i};
      end
    end
    if (clear_i) begin
      {waiting_q, due_q, in_flight_q} <= '0;
      {chosen_q, picked_o, lowest_q}  <= '0;
    end
  end

  a_one_place :
  assert property (@(posedge clk_i) disable iff (
                   clear_i) ((waiting_q & due_q) | (due_q & in_flight_q) | (waiting_q & in_flight_q)) == '0);
endmodule
