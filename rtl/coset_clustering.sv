// This is the seven-stage clustering pipeline, which issues one vertex a cycle. S1 holds either a seed or a
// vertex of some frontier, and never both.
//
//   S1 issue   S2 graph row   S3 bank address   S4 bank data   S5 grow   S6 write, look up   S7 merge
//
// Two things stall it. A bank conflict holds S1 and S2, and a vertex's second contact holds S1 to S6.
module coset_clustering
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic next_epoch_i,
    output logic last_epoch_o,
    input logic enable_i,
    input logic probing_i,
    input feed_t feed_i,
    output logic ready_o,
    output logic row_read_o,
    output location_t row_location_o,
    input graph_row_t row_i,
    output logic weigh_o,
    input overlay_t overlay_i,
    output logic finished_o,
    output mask_t flip_o,
    output flags_t flags_o,
    // To and from the ensemble.
    output root_t seeded_o,
    output link_write_t link_o,
    output root_state_t [NumRoots:0] roots_o,
    input root_set_t resolved_i,
    input root_t query_i,
    output half_t first_half_o
);
  logic hold, is_free, conflict, advance, advance_issue;
  assign ready_o = is_free && !conflict;
  assign advance = enable_i && !hold;
  assign advance_issue = enable_i && ready_o;

  // S1. The queue starts after the last beat, so a seed and a frontier vertex never meet here.
  issue_t issue, frontier_vertex;
  retire_t retire, retire_q;
  locations_t retire_locations;
  root_t picked;
  logic has_work, has_frontier, take, opens_pass, is_probe;

  assign issue = feed_i.occupied ? feed_i.seed : frontier_vertex;
  assign seeded_o = advance_issue && feed_i.seed.valid ? feed_i.seed.root : '0;
  assign row_read_o = advance_issue;
  assign row_location_o = issue.location;
  assign weigh_o = advance;

  coset_priority_queue u_queue (
      .clk_i,
      .clear_i,
      .enable_i,
      .closed_i(feed_i.closed),
      .probing_i,
      .is_probe_o(is_probe),
      .roots_i(roots_o),
      .seeded_i(seeded_o),
      .retired_i(retire.valid && retire.is_last ? retire.root : '0),
      .has_frontier_i(has_frontier),
      .take_i(take),
      .picked_o(picked),
      .opens_pass_o(opens_pass),
      .has_work_o(has_work)
  );
  coset_frontier u_frontier (
      .clk_i,
      .clear_i,
      .advance_i(advance_issue),
      .picked_i(picked),
      .opens_pass_i(opens_pass),
      .take_o(take),
      .issue_o(frontier_vertex),
      .retire_i(retire),
      .retire_locations_i(retire_locations),
      .has_frontier_o(has_frontier),
      .overflow_o(flags_o.frontier_overflow)
  );

  // S2
  token_t s2, s3, s4, s5;
  coset_turns u_turns (
      .clk_i,
      .clear_i,
      .advance_i(advance),
      .issue_i(issue),
      .row_i,
      .conflict_o(conflict),
      .token_o(s2)
  );

  // S3 and S4
  accesses_t writes;
  cells_t stored, s4_cells, s5_cells_q;
  written_t written;
  overlap_t overlap_q;
  distance_t s4_distance, s5_distance_q, far_distance;
  slot_set_t far_slot;
  span_t [NumSlots-1:0] spans;
  cluster_t s4_cluster;
  logic is_live, is_live_q, is_growing_q, unused_s4_cluster;

  coset_spans u_spans (
      .clk_i,
      .clear_i,
      .advance_i(advance),
      .is_probe_i(is_probe),
      .token_i(s2),
      .overlay_i,
      .tokens_o({s5, s4, s3}),
      .spans_o(spans)
  );
  coset_banked_memory u_banks (
      .clk_i,
      .rst_i,
      .clear_i,
      .next_epoch_i,
      .last_epoch_o,
      .advance_i(advance),
      .reads_i(reads_of(s2)),
      .read_locations_i(s2.locations),
      .cells_o(stored),
      .centre_distance_o(s4_distance),
      .writes_i(writes),
      .written_i(written),
      .look_up_i(enable_i),
      .far_slot_i(far_slot),
      .far_distance_o(far_distance)
  );
  coset_forward u_forward (
      .cells_i  (stored),
      .overlap_i(overlap_q),
      .writes_i (writes),
      .written_i(written),
      .cells_o  (s4_cells)
  );
  assign s4_cluster = roots_o[s4.root].cluster;
  // A pass is cancelled whole if its cluster has stopped since it was picked.
  assign is_live = s4.valid && s4.opens_pass ?
      s4.is_seed || is_probe || (s4_cluster.odd && !s4_cluster.grounded) : is_live_q;
  assign unused_s4_cluster = ^s4_cluster;

  always_ff @(posedge clk_i) begin
    if (advance) begin
      overlap_q <= overlap_of(s3, s4);
      s5_cells_q <= s4_cells;
      s5_distance_q <= s4_distance;
      if (s4.is_seed) begin
        s5_cells_q[0].mask <= '0;
        s5_distance_q <= '0;
      end
      for (int s = 0; s < NumSlots; s++) if (s4.edges[s].to_boundary) s5_cells_q[s+1] <= '0;
      is_live_q <= is_live;
      is_growing_q <= is_live && s4.valid;
    end
    if (clear_i) is_growing_q <= 1'b0;
  end

  // S5
  slot_set_t touched;
  touch_t [NumSlots-1:0] touches;

  coset_grow u_grow (
      .clk_i,
      .clear_i,
      .advance_i(advance),
      .is_probe_i(is_probe),
      .token_i(s5),
      .spans_i(spans),
      .is_live_i(is_live_q),
      .is_growing_i(is_growing_q),
      .distance_i(s5_distance_q),
      .cells_i(s5_cells_q),
      .repeated_o(flags_o.bad_detector),
      .touched_o(touched),
      .touches_o(touches),
      .writes_o(writes),
      .locations_o(retire_locations),
      .written_o(written),
      .retire_o(retire_q)
  );

  // S6 and S7
  contact_t s6_contact, s7_contact;

  always_comb begin
    retire = retire_q;
    retire.valid &= enable_i && is_free;
  end
  coset_contact_queue u_contacts (
      .clk_i,
      .clear_i,
      .enable_i,
      .near_i(s5.root),
      .touched_i(touched),
      .touches_i(touches),
      .hold_o(hold),
      .is_free_o(is_free),
      .contact_o(s6_contact),
      .slot_o(far_slot)
  );
  coset_root_map u_root_map (
      .clk_i,
      .clear_i,
      .enable_i,
      .seeded_i(seeded_o),
      .is_young_i(feed_i.is_young),
      .is_probe_i(is_probe),
      .near_i(s4.root),
      .hold_i(hold),
      .contact_i(s6_contact),
      .contact_o(s7_contact),
      .flip_o,
      .resolved_i,
      .roots_o
  );
  coset_compressor u_compressor (
      .clk_i,
      .clear_i,
      .enable_i,
      .contact_i(s7_contact),
      .far_distance_i(far_distance),
      .link_o,
      .overflow_o(flags_o.contact_overflow),
      .query_i,
      .first_half_o
  );

  assign {flags_o.root_overflow, flags_o.impossible_syndrome} = '0;
  // Cancelled passes may still be in flight: they would change nothing.
  assign finished_o = !(has_work || feed_i.arriving || is_growing_q || s6_contact.valid || s7_contact.valid);

  a_one_source :
  assert property (@(posedge clk_i) disable iff (clear_i) !(feed_i.occupied && frontier_vertex.valid));
endmodule
