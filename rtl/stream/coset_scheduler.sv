// This holds the stream decoder's phase, and takes it round its loop: let rounds in, run the core on the live
// events, retire the clusters that are old, and report. The reweighter and the core never work in the same
// cycle. A probe for doubt merges clusters, so it waits until they have retired.
module coset_scheduler
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
  import coset_stream_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic swept_i,
    input logic has_entry_i,
    input logic has_bits_i,
    input logic ends_round_i,
    input logic is_last_round_i,
    input logic reweighted_i,  // The scanner and the reweighter have nothing left to do.
    input logic event_lost_i,
    input logic any_live_i,
    input layer_t oldest_age_i,
    input logic replayed_i,
    input logic core_failed_i,
    input logic finished_i,
    input logic any_ambiguous_i,
    input logic explored_i,
    input logic retired_i,
    input logic doubtful_i,
    input logic port_is_free_i,
    output phase_e phase_o,
    output logic pop_o,
    output logic next_layer_o,
    output round_count_t rounds_o,
    output logic flushes_o,  // This run retires every event, young or not.
    output logic window_overflow_o
);
  // An event must still be inside the window at the next run.
  localparam int StaleAge = WindowLayers - MostInBatch;

  phase_e phase_d, after_run;
  logic [bits_for(MostInBatch)-1:0] batch_q;
  logic [bits_for(LayersAhead)-1:0] gap_q;
  logic starts_round, batches, is_stale, must_flush, event_lost_q;

  assign starts_round = phase_o == Wait && has_entry_i;
  assign pop_o = starts_round || (phase_o == Scan && has_entry_i && !has_bits_i && !ends_round_i);
  assign next_layer_o = starts_round || phase_o == Sweep || phase_o == Gap;
  assign batches = !is_last_round_i && !event_lost_q && has_entry_i && int'(batch_q) < MostInBatch;
  assign is_stale = any_live_i && int'(oldest_age_i) >= StaleAge && !is_last_round_i;
  assign must_flush = is_last_round_i || event_lost_q || is_stale;
  assign window_overflow_o = phase_o == Decide && !batches && is_stale;
  assign after_run = is_last_round_i ? Report : Retire;

  always_comb begin
    phase_d = phase_o;
    unique case (phase_o)
      Sweep: if (swept_i) phase_d = Wait;
      Wait: if (has_entry_i) phase_d = Scan;
      Scan: if (!has_bits_i && ends_round_i && reweighted_i) phase_d = Decide;
      Decide:
      if (batches) phase_d = Wait;
      else phase_d = any_live_i && (must_flush || int'(oldest_age_i) >= HoldRounds) ? Cluster : Report;
      Cluster:
      if (replayed_i && core_failed_i) phase_d = after_run;
      else if (finished_i)
        phase_d = any_ambiguous_i ? Explore : HasDoubt && is_last_round_i ? Probe : after_run;
      Explore: if (explored_i) phase_d = after_run;
      Retire: if (flushes_o || core_failed_i || retired_i) phase_d = HasDoubt ? Probe : Tidy;
      Probe:
      if (!HasDoubt) phase_d = Sweep;
      else if (finished_i || doubtful_i) phase_d = is_last_round_i ? Report : Tidy;
      Tidy: phase_d = Report;
      Report: phase_d = !is_last_round_i ? Wait : port_is_free_i ? Gap : Report;
      // Pairs wrote to layers beyond the last round, and the next experiment must not see that.
      Gap: if (int'(gap_q) == LayersAhead - 1) phase_d = Wait;
      default: phase_d = Sweep;
    endcase
  end

  always_ff @(posedge clk_i) begin
    phase_o <= rst_i ? Sweep : phase_d;
    gap_q   <= phase_o == Gap ? gap_q + 1'b1 : '0;
    if (phase_o == Decide) flushes_o <= must_flush;
    if (phase_o == Sweep || phase_o == Report) begin
      batch_q <= '0;
      event_lost_q <= '0;
    end else begin
      batch_q <= batch_q + $bits(batch_q)'(starts_round);
      event_lost_q <= event_lost_q || event_lost_i;
    end
    if (phase_o == Sweep || phase_o == Gap) rounds_o <= '0;
    else if (starts_round && rounds_o != '1) rounds_o <= rounds_o + 1'b1;
  end
endmodule
