// This holds the Pauli frame and the flags, and drives the output port. An output stays as it is until it has
// been taken.
//
// A frame includes all those before it, so one that finds the port busy is skipped, but an answer waits. For
// the same reason a flag stays up until its experiment ends.
module coset_reporter
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
  import coset_stream_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input phase_e phase_i,
    input stamp_t now_i,
    input header_t header_i,  // Of the newest round, as is the stamp.
    input stamp_t stamp_i,
    input round_count_t rounds_i,
    input logic any_live_i,
    input layer_t oldest_age_i,
    input mask_t retired_flip_i,
    input mask_t cluster_flip_i,  // It counts only if every event retires.
    input logic drop_all_i,
    input stream_flags_t flags_i,
    input logic doubt_i,
    output logic doubtful_o,  // Any other flag raises this one too.
    output logic is_free_o,
    output logic m_axis_tvalid,
    input logic m_axis_tready,
    output logic [OutputBits-1:0] m_axis_tdata,
    output logic m_axis_tlast
);
  mask_t frame_q, run_flip_q;
  stream_flags_t flags_q;
  round_count_t held;
  logic [30:0] retired_rounds;
  logic valid_q, doubt_q, sends, restarts;

  assign held = header_i.is_last ? '0 : any_live_i && int'(oldest_age_i) >= HoldRounds ?
      round_count_t'(oldest_age_i) + 1'b1 : round_count_t'(HoldRounds);
  assign retired_rounds = header_i.round + 1'b1 - 31'(held);
  assign is_free_o = !valid_q;
  assign sends = phase_i == Report && is_free_o && rounds_i > held;
  assign restarts = phase_i == Sweep || phase_i == Gap;
  assign doubtful_o = HasDoubt && (doubt_q || flags_q != '0);
  assign m_axis_tvalid = valid_q && !rst_i;

  always_ff @(posedge clk_i) begin
    valid_q <= !rst_i && (sends || (valid_q && !m_axis_tready));
    if (sends) begin
      m_axis_tlast <= header_i.is_last;
      m_axis_tdata <= OutputBits'({
        frame_q ^ run_flip_q,
        header_i.experiment,
        32'(retired_rounds),
        doubtful_o,
        flags_q,
        now_i + 1'b1 - stamp_i
      });
    end
    frame_q <= restarts ? '0 : frame_q ^ retired_flip_i ^ (drop_all_i ? run_flip_q : '0);
    run_flip_q <= restarts || phase_i == Tidy ? '0 : run_flip_q ^ cluster_flip_i;
    flags_q <= restarts ? '0 : flags_q | flags_i;
    doubt_q <= !restarts && (doubt_q || doubt_i);
  end

  a_output_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) m_axis_tvalid && !m_axis_tready |=> m_axis_tvalid && $stable(
      {m_axis_tdata, m_axis_tlast}
  ));
endmodule
