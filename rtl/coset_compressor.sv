// This is the part of S7 that compresses the graph. It holds the head of each root's list of links. Each
// contact becomes a link between two roots, and a cycle later it is put in both their lists and sent to every
// engine.
//
// A new link becomes the head of two lists. To write two heads in a cycle with one-port RAMs, each side of a
// link has its own table, and a flag on each root says which table has its newest head.
module coset_compressor
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input contact_t contact_i,
    input distance_t far_distance_i,
    output link_write_t link_o,
    output logic overflow_o,
    input root_t query_i,  // The ensemble's, once the lists are whole.
    output half_t first_half_o
);
  root_t [1:0] ends, kept_q, read_roots;
  half_t [1:0] heads;
  mask_t kept_mask_q;
  weight_t weight_q;
  contact_id_t count_q;
  root_set_t has_list_q, last_side_q;
  logic is_repeat, is_new, stores_q;

  assign ends = {contact_i.touch.far_end, contact_i.near_end};
  // Two regions that meet often do so along several edges in a row. The first is enough.
  assign
      is_repeat = contact_i.touch.mask == kept_mask_q && (ends == kept_q || ends == {kept_q[0], kept_q[1]});
  assign is_new = enable_i && contact_i.valid && !is_repeat;
  assign overflow_o = is_new && count_q == contact_id_t'(NumContacts);
  assign read_roots = {kept_q[1], stores_q ? kept_q[0] : query_i};
  assign first_half_o = heads[0];

  for (genvar port = 0; port < 2; port++) begin : gen_ports
    contact_id_t [1:0] last;
    root_t [1:0] far_ends;
    logic side;
    for (genvar s = 0; s < 2; s++) begin : gen_sides
      coset_lutram #(
          .Width($bits(contact_id_t) + RootBits)
      ) u_heads (
          .clk_i,
          .write_i(stores_q),
          .write_address_i(kept_q[s]),
          .write_data_i({count_q, kept_q[1-s]}),
          .read_address_i(read_roots[port]),
          .read_data_o({last[s], far_ends[s]})
      );
    end
    assign side = last_side_q[read_roots[port]];
    assign heads[port] = {has_list_q[read_roots[port]], last[side], side, far_ends[side]};
  end

  always_ff @(posedge clk_i) begin
    stores_q <= is_new && !overflow_o;
    weight_q <= contact_i.touch.weight + (ends[1] == '0 ? '0 : weight_t'(far_distance_i));
    if (is_new) begin
      kept_q <= ends;
      kept_mask_q <= contact_i.touch.mask;
    end
    if (is_new && !overflow_o) count_q <= count_q + 1'b1;

    link_o <= '{
        valid: stores_q,
        contact: count_q,
        link: '{next: heads, weight: weight_q, mask: kept_mask_q}
    };
    for (int r = 0; r <= NumRoots; r++) begin
      if (stores_q && (kept_q[0] == root_t'(r) || kept_q[1] == root_t'(r))) begin
        has_list_q[r]  <= 1'b1;
        last_side_q[r] <= kept_q[1] == root_t'(r);
      end
    end
    if (clear_i) begin
      count_q <= '0;
      kept_q <= '0;
      has_list_q <= '0;
      stores_q <= '0;
    end
  end
endmodule
