// S6: hands a vertex's contacts to the root map one a cycle, and holds the pipeline while more remain.
// Of those with one root and one mask, only the first is kept.
module coset_contact_queue
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input root_t near_i,
    input logic [NumSlots-1:0] touched_i,
    input touch_t [NumSlots-1:0] touches_i,
    output logic hold_o,
    output contact_t contact_o
);
  logic [NumSlots-1:0] pending_q, distinct, first;
  touch_t [NumSlots-1:0] touches_q;
  root_t near_q;

  always_comb begin
    for (int s = 0; s < NumSlots; s++) begin
      distinct[s] = touched_i[s];
      for (int t = 0; t < s; t++) begin
        distinct[s] &= !(touched_i[t] && touches_i[t].far_end == touches_i[s].far_end &&
                         touches_i[t].mask == touches_i[s].mask);
      end
    end
  end

  always_comb begin
    contact_o = '{valid: 1'b0, near_end: near_q, touch: '0};
    hold_o = 1'b0;
    for (int s = 0; s < NumSlots; s++) begin
      first[s] = pending_q[s] && !contact_o.valid;
      hold_o |= pending_q[s] && contact_o.valid;
      contact_o.touch |= first[s] ? touches_q[s] : '0;
      contact_o.valid |= pending_q[s];
    end
  end

  always_ff @(posedge clk_i) begin
    if (enable_i) begin
      pending_q <= hold_o ? pending_q & ~first : distinct;
      if (!hold_o) {near_q, touches_q} <= {near_i, touches_i};
    end
    if (clear_i) pending_q <= '0;
  end
endmodule
