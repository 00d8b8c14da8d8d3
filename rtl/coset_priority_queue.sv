// This is the priority queue of active clusters. It holds a few flags for each root, which say whether the
// root is waiting, due or in flight. No root is both waiting and in flight, and every root that is due is
// waiting. A merge therefore leaves nothing stale in the queue.
//
// The clusters with the fewest roots take turns. The one chosen waits until none of its roots is in flight,
// because its parity and frontier are not final before then. All its roots then fall due, and are picked one
// in each cycle.
//
// An odd cluster that fills a part of the graph with no boundary can never grow again, and would keep larger
// ones waiting for ever. So once nothing has moved for seven cycles, every size gets a turn.
//
// A pass of the probe takes all the roots as one cluster, whether they are active or not.
module coset_priority_queue
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input logic closed_i,  // The shot's last beat has been taken.
    input logic probing_i,
    output logic is_probe_o,  // Every vertex in the pipeline belongs to the probe.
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

  // A root waits until it is picked. The release comes late, so `due_q` takes the chosen cluster's roots
  // without it, and counts only if `is_released_q`.
  root_set_t waiting_d, waiting_q, due_d, due_q, in_flight_d, in_flight_q;
  root_set_t active, members, heads, later_heads, next_due;
  root_t chosen_q, first_head, first_later, first_due;
  rank_t lowest_d, lowest_q;
  logic [2:0] still_q;
  logic [NumRanks-1:0] rank_present;
  logic
      is_released_q,
      has_due,
      any_later,
      any_due,
      unused_any_head,
      any_active,
      due_opens_q,
      pick,
      release_cluster;
  logic [bits_for(ProbePasses)-1:0] passes_q;
  logic has_pick_q, wants_pass, unused_roots, unused_several;

  assign wants_pass = HasDoubt && probing_i && int'(passes_q) != ProbePasses;
  assign is_probe_o = HasDoubt && passes_q != '0;

  always_comb begin
    rank_present = '0;
    for (int r = 0; r <= NumRoots; r++) begin
      automatic rank_t rank = roots_i[r].cluster.size[3:1];
      active[r]  = roots_i[r].cluster.odd && !roots_i[r].cluster.grounded;
      members[r] = active[r] && is_at_most(4'(rank), 4'(lowest_q)) && roots_i[r].cluster.id == chosen_q;
      heads[r]   = active[r] && is_at_most(4'(rank), 4'(lowest_q)) && roots_i[r].cluster.id == root_t'(r);
    end
    members |= {NumRoots + 1{wants_pass}};
    later_heads = heads & (~root_set_t'(1) << chosen_q);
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
      .any_o  (has_due),
      .index_o(first_due)
  );

  // This is quicker than decoding `first_due` again.
  coset_lowest #(
      .Width(NumRoots + 1)
  ) u_next_due (
      .bits_i(due_q),
      .lowest_o(next_due),
      .several_o(unused_several)
  );

  assign any_due = is_released_q && has_due;
  assign has_work_o = |(active & (waiting_q | in_flight_q)) ||
      (HasDoubt && probing_i && (any_due || in_flight_q != '0 || (wants_pass && waiting_q != '0)));
  assign pick = !has_pick_q || take_i;
  assign release_cluster = closed_i && !any_due && (members & in_flight_q) == '0;

  always_comb begin
    automatic root_set_t taken = pick && is_released_q ? next_due : '0;
    automatic root_set_t seeded = '0, retired = '0;
    for (int r = 1; r <= NumRoots; r++)
    {seeded[r], retired[r]} = {seeded_i == root_t'(r), retired_i == root_t'(r)};
    waiting_d = waiting_q & ~taken | (has_frontier_i ? retired : '0);
    due_d = any_due ? due_q & ~taken : members & waiting_q;
    in_flight_d = in_flight_q & ~retired | seeded | taken;
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      waiting_q <= '0;
      is_released_q <= '0;
      in_flight_q <= '0;
      chosen_q <= '0;
      picked_o <= '0;
      has_pick_q <= '0;
      lowest_q <= '0;
      still_q <= '0;
      passes_q <= '0;
    end else if (enable_i) begin
      waiting_q <= waiting_d;
      due_q <= due_d;
      in_flight_q <= in_flight_d;
      is_released_q <= any_due || release_cluster;
      lowest_q <= any_active && still_q != '1 ? lowest_d : '1;
      still_q <= !closed_i || any_due || in_flight_q != '0 ? '0 : still_q + 3'(still_q != '1);
      passes_q <= passes_q + $bits(passes_q)'(wants_pass && !any_due && in_flight_q == '0);
      if (pick) begin
        has_pick_q <= any_due;
        picked_o <= is_released_q ? first_due : '0;
        opens_pass_o <= due_opens_q;
      end
      // As logic, since the release is too late for a clock enable.
      chosen_q <= chosen_q ^
          (chosen_q ^ (any_later ? first_later : first_head)) & {RootBits{release_cluster}};
      due_opens_q <= release_cluster || (due_opens_q && !pick);
    end
  end

  a_one_place :
  assert property (@(posedge clk_i) disable iff (clear_i) (waiting_q & in_flight_q) == '0);
  a_due_are_waiting :
  assert property (@(posedge clk_i) disable iff (clear_i) is_released_q |-> (due_q & ~waiting_q) == '0);
endmodule
