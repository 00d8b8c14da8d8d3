// This holds the detection events that have not retired, oldest first. A run replays them all into the core.
//
// Afterwards the old ones are visited from the newest back. One whose cluster has a young event moves up
// against those that are kept. Any other retires, which adds its mask to the Pauli frame.
module coset_live_events
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_stream_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input layer_t newest_i,
    input logic push_i,
    input site_t site_i,
    output logic overflow_o,
    output logic any_o,
    output layer_t oldest_age_o,  // As of the cycle before.
    input logic replay_i,
    input logic holds_young_i,
    input logic ready_i,
    output feed_t feed_o,
    input logic retire_i,
    input root_state_t [NumRoots:0] roots_i,
    output mask_t flip_o,
    output logic retired_o,
    input logic drop_all_i
);
  // There is one more place than there are roots, so head meets tail only when there is no event.
  location_t events[2**RootBits], next_event;
  logic [2**RingBits-1:0] young_layers_q;
  root_t head_q, tail_q, next_q, next_root_q, old_q, old_root_q, kept_q;
  root_state_t [NumRoots:0] roots_before;
  root_state_t old_state_q;
  issue_t seed_q;
  logic stores, replays, is_young, is_young_q, keeps, unused_state;

  assign overflow_o = push_i && tail_q - head_q == root_t'(NumRoots);
  assign stores = push_i && !overflow_o;
  assign any_o = head_q != tail_q;

  assign next_event = events[next_q];
  assign replays = replay_i && next_q != tail_q;
  assign is_young = holds_young_i && young_layers_q[layer_of(next_event)];
  assign feed_o = '{
          seed: seed_q,
          is_young: is_young_q,
          occupied: seed_q.valid,
          arriving: replays || seed_q.valid,
          closed: !replays
      };

  assign roots_before = roots_i << $bits(root_state_t);
  assign unused_state = ^old_state_q;
  assign keeps = retire_i && old_state_q.cluster.young;
  assign flip_o = retire_i && !keeps ? old_state_q.mask : '0;
  assign retired_o = old_root_q == root_t'(1);

  always_ff @(posedge clk_i) begin
    if (stores || keeps)
      events[retire_i?kept_q : tail_q] <= retire_i ? events[old_q] : location_of(site_i, newest_i);
    oldest_age_o <= newest_i - layer_of(events[head_q]);
    for (int l = 0; l < 2 ** RingBits; l++)
    young_layers_q[l] <= newest_i - layer_t'(l) < layer_t'(HoldRounds);

    if (!replay_i) begin
      seed_q.valid <= 1'b0;
      next_q <= head_q;
      next_root_q <= root_t'(1);
    end else if (ready_i) begin
      seed_q <= seed_of(replays, next_root_q, next_event);
      is_young_q <= is_young;
      if (replays) begin
        next_q <= next_q + 1'b1;
        next_root_q <= next_root_q + 1'b1;
      end
    end

    if (retire_i) begin
      old_q <= old_q - 1'b1;
      kept_q <= keeps ? kept_q - 1'b1 : kept_q;
      old_root_q <= old_root_q - 1'b1;
    end else if (seed_q.valid && !is_young_q) begin
      old_q <= next_q - 1'b1;
      kept_q <= next_q - 1'b1;
      old_root_q <= seed_q.root;
    end
    // The roots are final a cycle before the first retires, so each is looked up ahead.
    old_state_q <= retire_i ? roots_before[old_root_q] : roots_i[old_root_q];

    if (rst_i) begin
      head_q <= '0;
      tail_q <= '0;
    end else if (drop_all_i) head_q <= tail_q;
    else if (retire_i && retired_o) head_q <= keeps ? kept_q : kept_q + 1'b1;
    else if (stores) tail_q <= tail_q + 1'b1;
  end
endmodule
