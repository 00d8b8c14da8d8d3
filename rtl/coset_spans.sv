// This holds a vertex's edges in S3 and S4, on their way to S5. There they get their final weights from the
// overlay. The vertex's own growth is taken off their lengths, so that S5 need only compare.
module coset_spans
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,
    input logic is_probe_i,
    input token_t token_i,  // In S2.
    input overlay_t overlay_i,  // In S3.
    output token_t [5:3] tokens_o,  // By stage.
    output span_t [NumSlots-1:0] spans_o  // In S5.
);
  function automatic growth_t shortened(growth_t length, logic [4:0] by);
    return 5'(length) > by ? length - growth_t'(by) : '0;
  endfunction

  slot_set_t reweighted_q;
  logic [4:0] grown_q;  // After the step.
  growth_t [NumSlots-1:0] lengths;
  // In the probe the boundary grows too, by as much as a cluster does in all the passes.
  logic [4:0] to_boundary_q;
  localparam int BothGrow = ProbeStep * (ProbePasses + 1) < 15 ? ProbeStep * (ProbePasses + 1) : 15;

  for (genvar s = 0; s < NumSlots; s++) begin : gen_slots
    growth_t usual;
    assign usual = tokens_o[4].edges[s].length;
    assign lengths[s] = reweighted_q[s] && usual != '0 ? length_of(tokens_o[4].edges[s].weight) : usual;
  end

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      tokens_o <= {tokens_o[4:3], token_i};
      reweighted_q <= overlay_i.slots;
      grown_q <= tokens_o[3].is_seed ? 5'(SeedGrowth) :
          5'(tokens_o[3].growth) + (is_probe_i ? 5'(ProbeStep) : 5'd1);
      to_boundary_q <= 5'(tokens_o[3].growth) + 5'(BothGrow);
      for (int s = 0; s < NumSlots; s++) begin
        if (overlay_i.absent[s]) tokens_o[4].edges[s].length <= '0;
        if (overlay_i.slots[s]) tokens_o[4].edges[s].weight <= overlay_i.weights[s];
        spans_o[s].left <= shortened(lengths[s], 5'(tokens_o[4].growth));
        spans_o[s].to_fill <= shortened(
            lengths[s], is_probe_i && tokens_o[4].edges[s].to_boundary ? to_boundary_q : grown_q
        );
        spans_o[s].reaches <= !tokens_o[4].edges[s].to_boundary && lengths[s] > tokens_o[4].growth &&
            5'(lengths[s]) <= grown_q;
      end
    end
    if (clear_i) begin
      tokens_o[3].valid <= '0;
      tokens_o[4].valid <= '0;
      tokens_o[5].valid <= '0;
    end
  end
endmodule
