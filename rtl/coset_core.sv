// This is what both top modules share: clustering, and then the ensemble. The top module gives it the seeds
// and the graph. Every run ends within a number of cycles that the tables' sizes bound.
//
// A design that reports doubt then runs a probe, in which every cluster grows a little further. A cluster
// that becomes ambiguous has another coset close by. The probe changes neither the answer nor the flags.
module coset_core
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic next_epoch_i,
    output logic last_epoch_o,
    input logic enable_i,  // Of clustering.
    input logic probing_i,
    output logic frontier_lost_o,  // After this pulse, a probe cannot rule out another coset.
    input feed_t feed_i,
    output logic ready_o,  // S1 advances, if enabled.
    output logic row_read_o,
    output location_t row_location_o,
    input graph_row_t row_i,  // One read later.
    output logic weigh_o,  // Reads the overlay of that row.
    input overlay_t overlay_i,  // One such read later.
    output logic finished_o,
    output logic any_ambiguous_o,
    input logic exploring_i,
    output logic explored_o,
    output root_state_t [NumRoots:0] roots_o,
    output mask_t cluster_flip_o,  // Pulses that add up to the XOR of the roots' masks.
    output mask_t ensemble_flip_o,
    output flags_t flags_o  // Pulses.
);
  root_t seeded, query;
  link_write_t link;
  root_set_t resolved;
  half_t first_half;
  mask_t flip;
  flags_t flags;

  // With reweighting, no seed comes until all can, and after the end only cancelled passes are left. So the
  // pipeline can run free, and the enable need not reach every register.
  localparam bit RunsFree = HasReweighting;
  assign {cluster_flip_o, flags_o} = (enable_i || !RunsFree) && !probing_i ? {flip, flags} : '0;
  assign frontier_lost_o = flags.frontier_overflow;

  coset_clustering u_clustering (
      .clk_i,
      .rst_i,
      .clear_i,
      .next_epoch_i,
      .last_epoch_o,
      .enable_i(enable_i || RunsFree),
      .probing_i,
      .feed_i,
      .ready_o,
      .row_read_o,
      .row_location_o,
      .row_i,
      .weigh_o,
      .overlay_i,
      .finished_o,
      .flip_o(flip),
      .flags_o(flags),
      .seeded_o(seeded),
      .link_o(link),
      .roots_o,
      .resolved_i(resolved),
      .query_i(query),
      .first_half_o(first_half)
  );
  coset_ensemble u_ensemble (
      .clk_i,
      .rst_i,
      .seeded_i(seeded),
      .link_i(link),
      .roots_i(roots_o),
      .any_ambiguous_o,
      .exploring_i,
      .resolved_o(resolved),
      .query_o(query),
      .first_half_i(first_half),
      .flip_o(ensemble_flip_o),
      .done_o(explored_o)
  );

  // Each pass uses up a frontier entry, and each exploration a root. Only the assertion reads this count.
  localparam int CyclesPerEntry = NumAccesses * (LastTurn + NumAccesses) + NumRoots + 24;
  localparam longint MostCycles = (longint'(NumFrontierEntries) + longint'(NumRoots)) * CyclesPerEntry +
      longint'(NumRoots) * (6 * NumContacts + 128);
  longint cycles_q;

  always_ff @(posedge clk_i) begin
    cycles_q <= clear_i ? '0 : cycles_q + longint'((enable_i && feed_i.closed) || exploring_i || probing_i);
  end

  a_run_ends :
  assert property (@(posedge clk_i) disable iff (clear_i) cycles_q <= MostCycles);
endmodule
