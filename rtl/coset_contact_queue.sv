// This is the part of S6 that holds the contacts of one vertex. A vertex can touch other clusters along
// several edges at once, but the root map merges only one pair in a cycle. So this offers one contact in each
// cycle, lowest slot first. Of the contacts with the same far root and mask, only the first is kept.
//
// In every cycle, hold_o is high exactly when more contacts wait behind the one that is offered, and the
// pipeline then stands still. The hold reaches the whole pipeline, and the far root indexes the whole root
// map, so both come straight from registers.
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
    output slot_set_t slot_o  // This marks the slot of the contact that is offered.
);
  slot_set_t pending_q;  // These slots' contacts wait behind the one that is offered.
  slot_set_t is_new;  // No lower slot has a contact with this one's root and mask.
  slot_set_t differs;  // Some lower slot has a contact with another root or mask.
  slot_set_t first_touched, first_pending;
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
  // If any two contacts differ, more than one is kept. That is known sooner than which ones are.
  assign holds = is_free_o ? differs != '0 : several_pending;
  assign unused_root = ^touch.far_end;

  always_ff @(posedge clk_i) begin
    if (enable_i && hold_o) begin
      slot_o <= first_pending;
      pending_q <= pending_q & ~first_pending;
      far_q <= pending_root;
    end else if (enable_i) begin
      // The lowest slot is offered at once. It is the only new one that differs from no lower slot.
      slot_o <= first_touched;
      pending_q <= is_new & differs;
      far_q <= touched_root;
      near_q <= near_i;
      touches_q <= touches_i;
    end
    if (clear_i) begin
      valid_q <= 1'b0;
      hold_o <= 1'b0;
      is_free_o <= 1'b1;
    end else if (enable_i) begin
      valid_q <= !is_free_o || touched_i != '0;
      hold_o <= holds;
      is_free_o <= !holds;
    end
  end

  a_free_unless_held :
  assert property (@(posedge clk_i) disable iff (clear_i) is_free_o != hold_o);
  a_held_while_more_wait :
  assert property (@(posedge clk_i) disable iff (clear_i) valid_q |-> hold_o == (pending_q != '0));
  a_one_contact_is_offered :
  assert property (@(posedge clk_i) disable iff (clear_i) valid_q |-> $onehot(
      slot_o
  ) && (slot_o & pending_q) == '0);
endmodule
