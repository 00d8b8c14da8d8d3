// The coset ensemble decoder. A shot comes in as an AXI-Stream packet with one fired detector a beat,
// and its result goes out as one beat: {prediction, 3'b0, flags, cycles}.
module coset_decoder
  import coset_config_pkg::*;
  import coset_pkg::*;
#(
    parameter string DetectorFile = "detectors.hex",
    parameter string GraphFile = "graph.hex"
) (
    input logic clk_i,
    input logic rst_i,  // Synchronous.
    input logic s_axis_tvalid,
    output logic s_axis_tready,
    input logic [31:0] s_axis_tdata,
    input logic s_axis_tkeep,  // Low on a null beat, which lets a shot be empty.
    input logic s_axis_tlast,
    output logic m_axis_tvalid,
    input logic m_axis_tready,
    output logic [ResultBits-1:0] m_axis_tdata
);
  if (ImageVersion != 1) begin : gen_bad_version
    $error("This RTL reads version 1 images. Write the image again with `sinter-coset rtl`.");
  end
  if (NumCandidates < 1 || NumCandidates > 32) begin : gen_bad_candidates
    $error("NumCandidates must be from 1 to 32.");
  end

  typedef enum logic [2:0] {
    Sweep,
    Receive,
    Cluster,
    Explore,
    Answer
  } state_e;

  state_e state_q;
  logic [23:0] cycles_q;
  mask_t prediction_q, cluster_flip, ensemble_flip;
  flags_t flags_q, raised, flags;
  logic enable, clear, ready, settled, finished, last_epoch, any_ambiguous, explored;
  root_t seeded, query;
  link_write_t link;
  root_state_t [NumRoots:0] roots;
  root_set_t resolved;
  half_t first_half;

  // The core waits out a gap in the input, so gaps change neither the answer nor the cycle count.
  assign enable = state_q == Cluster || (state_q == Receive && s_axis_tvalid);
  assign clear = rst_i || state_q == Sweep || state_q == Answer;
  assign s_axis_tready = state_q == Receive && ready;

  coset_clustering #(
      .DetectorFile(DetectorFile),
      .GraphFile(GraphFile)
  ) u_clustering (
      .clk_i,
      .rst_i,
      .clear_i(clear),
      .next_epoch_i(state_q == Sweep || (m_axis_tvalid && m_axis_tready)),
      .last_epoch_o(last_epoch),
      .enable_i(enable),
      .closed_i(state_q == Cluster),
      .beat_i(state_q == Receive && s_axis_tkeep),
      .detector_i(s_axis_tdata),
      .ready_o(ready),
      .settled_o(settled),
      .finished_o(finished),
      .flip_o(cluster_flip),
      .flags_o(raised),
      .seeded_o(seeded),
      .link_o(link),
      .roots_o(roots),
      .resolved_i(resolved),
      .exploring_i(state_q == Explore),
      .query_i(query),
      .first_half_o(first_half)
  );
  coset_ensemble u_ensemble (
      .clk_i,
      .rst_i,
      .seeded_i(seeded),
      .link_i(link),
      .roots_i(roots),
      .any_ambiguous_o(any_ambiguous),
      .exploring_i(state_q == Explore),
      .resolved_o(resolved),
      .query_o(query),
      .first_half_i(first_half),
      .flip_o(ensemble_flip),
      .done_o(explored)
  );

  // Parity counts only once the shot is whole, and is latched as the first cycle of Answer clears it.
  always_comb begin
    flags = flags_q;
    flags.impossible_syndrome |= raised.impossible_syndrome;
  end
  assign m_axis_tvalid = state_q == Answer;
  assign m_axis_tdata  = ResultBits'({prediction_q, 3'b0, flags, cycles_q});

  always_ff @(posedge clk_i) begin
    if ((enable || state_q == Explore) && cycles_q != '1) cycles_q <= cycles_q + 1'b1;
    prediction_q <= prediction_q ^ cluster_flip ^ ensemble_flip;
    flags_q <= flags_q | raised;
    flags_q.impossible_syndrome <= state_q == Answer && flags.impossible_syndrome;

    unique case (state_q)
      Sweep: if (last_epoch) state_q <= Receive;
      Receive:
      if (s_axis_tvalid && ready && s_axis_tlast)
        state_q <= cycles_q == '0 && !s_axis_tkeep ? Answer : Cluster;
      Cluster:
      if (settled && flags != '0) state_q <= Answer;
      else if (finished) state_q <= any_ambiguous ? Explore : Answer;
      Explore: if (explored) state_q <= Answer;
      default: if (m_axis_tready) state_q <= Receive;
    endcase

    if (state_q == Sweep || (m_axis_tvalid && m_axis_tready)) begin
      {cycles_q, flags_q} <= '0;
      prediction_q <= mask_t'(PresumedMask);
    end
    if (rst_i) state_q <= Sweep;
  end

  a_input_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axis_tvalid && !s_axis_tready |=> s_axis_tvalid && $stable(
      {s_axis_tdata, s_axis_tkeep, s_axis_tlast}
  ));
  a_result_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) m_axis_tvalid && !m_axis_tready |=> m_axis_tvalid && $stable(
      m_axis_tdata
  ));
endmodule
