// S6: hands a vertex's contacts to the root map one a cycle, and holds the pipeline while more remain.
// Of those with one root and one mask, only the first is kept.
//
// The hold stops the whole pipeline, and the far root indexes the whole root map, so both are registers.
module coset_contact_queue
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input root_t near_i,
    input slot_set_t touched_i,
    input touch_t [NumSlots-1:0] touches_i,
    output logic hold_o,
    output logic is_free_o,  // The opposite, in a register of its own, for the few that cannot wait.
    output contact_t contact_o,
    output slot_set_t slot_o  // The contact's.
);
  slot_set_t pending_q, first_touched, first_pending, is_new, differs;
  touch_t [NumSlots-1:0] touches_q;
  root_t [NumSlots-1:0] touched_roots, pending_roots;
  touch_t touch;
  root_t near_q, far_q, touched_root, pending_root;
  logic valid_q, holds, several_pending, unused_several, unused_root;

  always_comb begin
    for (int s = 0; s < NumSlots; s++) begin
      automatic slot_set_t earlier = touched_i & ~(slot_set_t'('1) << s), same = '0;
      for (int t = 0; t < s; t++) begin
        same[t] = touches_i[t].far_end == touches_i[s].far_end && touches_i[t].mask == touches_i[s].mask;
      end
      is_new[s] = touched_i[s] && (earlier & same) == '0;
      differs[s] = touched_i[s] && (earlier & ~same) != '0;
      {touched_roots[s], pending_roots[s]} = {touches_i[s].far_end, touches_q[s].far_end};
    end
  end

  coset_lowest #(
      .Width(NumSlots)
  ) u_touched (
      .bits_i(touched_i),
      .lowest_o(first_touched),
      .several_o(unused_several)
  );
  coset_lowest #(
      .Width(NumSlots)
  ) u_pending (
      .bits_i(pending_q),
      .lowest_o(first_pending),
      .several_o(several_pending)
  );
  coset_first_word #(
      .Count(NumSlots),
      .Width(RootBits)
  ) u_touched_root (
      .bits_i (touched_i),
      .words_i(touched_roots),
      .word_o (touched_root)
  );
  coset_first_word #(
      .Count(NumSlots),
      .Width(RootBits)
  ) u_pending_root (
      .bits_i (pending_q),
      .words_i(pending_roots),
      .word_o (pending_root)
  );
  coset_select #(
      .Count(NumSlots),
      .Width($bits(touch_t))
  ) u_touch (
      .chosen_i(slot_o),
      .words_i (touches_q),
      .word_o  (touch)
  );

  assign contact_o = '{
          valid: valid_q,
          near_end: near_q,
          touch: '{far_end: far_q, weight: touch.weight, mask: touch.mask}
      };
  assign holds = is_free_o ? differs != '0 : several_pending;
  assign unused_root = ^touch.far_end;

  always_ff @(posedge clk_i) begin
    if (enable_i && hold_o) begin
      {slot_o, pending_q, far_q} <= {first_pending, pending_q & ~first_pending, pending_root};
    end else if (enable_i) begin
      {slot_o, pending_q, far_q} <= {first_touched, is_new & differs, touched_root};
      {near_q, touches_q} <= {near_i, touches_i};
    end
    if (clear_i) {valid_q, hold_o, is_free_o} <= 3'b001;
    else if (enable_i) {valid_q, hold_o, is_free_o} <= {!is_free_o || touched_i != '0, holds, !holds};
  end
endmodule
