// Each root's frontier, and S1 for the vertices on it.
//
// A retiring vertex writes one entry, which names itself if it has more to grow and all the neighbours
// it adopted, so adoption never stalls. A root's vertices pass through the pipeline together, which
// makes its entries adjacent: they are read back from the last to the one marked first.
//
// A block RAM's output comes late. So an entry's summary, with its first member, is stored with whatever
// leads to it.
module coset_frontier
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,  // Of S1.
    input root_t picked_i,
    input logic opens_pass_i,
    output logic take_o,
    output issue_t issue_o,
    input retire_t retire_i,
    input locations_t retire_locations_i,
    output logic has_frontier_o,
    output logic overflow_o
);
  typedef logic [bits_for(NumFrontierEntries)-1:0] pointer_t;
  typedef struct packed {
    logic is_first;
    logic is_single;
    location_t lowest;
    slot_set_t others;
  } summary_t;
  typedef struct packed {
    summary_t before_it;
    location_t [NumSlots-1:0] locations;
  } entry_t;

  // Writing.
  pointer_t num_entries_q;
  summary_t new_summary, summary_q;
  accesses_t lowest_member;
  logic has_pushed_q, wants_push, push, several_members, unused_centre;

  assign wants_push = retire_i.valid && retire_i.members != '0;
  assign overflow_o = wants_push && num_entries_q == pointer_t'(NumFrontierEntries);
  assign push = wants_push && !overflow_o;
  assign has_frontier_o = has_pushed_q || push;
  assign {new_summary.is_first, new_summary.is_single} = {!has_pushed_q, !several_members};
  assign {new_summary.others, unused_centre} = retire_i.members & ~lowest_member;

  coset_lowest #(
      .Width(NumAccesses)
  ) u_lowest (
      .bits_i(retire_i.members),
      .lowest_o(lowest_member),
      .several_o(several_members)
  );
  coset_first_word #(
      .Count(NumAccesses),
      .Width($bits(location_t))
  ) u_lowest_location (
      .bits_i (retire_i.members),
      .words_i(retire_locations_i),
      .word_o (new_summary.lowest)
  );

  always_ff @(posedge clk_i) begin
    if (push) summary_q <= new_summary;
    if (clear_i) begin
      {num_entries_q, has_pushed_q} <= '0;
    end else begin
      if (push) num_entries_q <= num_entries_q + 1'b1;
      if (retire_i.valid) has_pushed_q <= has_frontier_o && !retire_i.is_last;
    end
  end

  // Reading.
  pointer_t last_entry, walk_entry_q, read_entry;
  summary_t last_summary;
  entry_t   entry;
  slot_set_t left_q, next_member;
  location_t next_location, location_q;
  root_t walk_root_q;
  logic is_walking_q, opens_q, is_first_q, ends_entry_q, several_left, reads, starts_walk;

  assign reads = !is_walking_q || ends_entry_q;
  assign starts_walk = !is_walking_q || is_first_q;
  assign read_entry = starts_walk ? last_entry : walk_entry_q - 1'b1;
  assign take_o = advance_i && reads && starts_walk;
  assign issue_o = '{
          valid: is_walking_q,
          is_seed: 1'b0,
          opens_pass: opens_q,
          is_last: ends_entry_q && is_first_q,
          root: walk_root_q,
          location: location_q
      };

  coset_lutram #(
      .Width($bits(pointer_t) + $bits(summary_t))
  ) u_last_entries (
      .clk_i,
      .write_i(push),
      .write_address_i(retire_i.root),
      .write_data_i({num_entries_q, new_summary}),
      .read_address_i(picked_i),
      .read_data_o({last_entry, last_summary})
  );
  coset_ram #(
      .Width($bits(entry_t)),
      .AddressWidth($bits(pointer_t))
  ) u_entries (
      .clk_i,
      .write_i(push),
      .write_address_i(num_entries_q),
      .write_data_i({summary_q, retire_locations_i[NumSlots:1]}),
      .read_i(advance_i && reads),
      .read_address_i(read_entry),
      .read_data_o(entry)
  );
  coset_lowest #(
      .Width(NumSlots)
  ) u_next (
      .bits_i(left_q),
      .lowest_o(next_member),
      .several_o(several_left)
  );
  coset_select #(
      .Count(NumSlots),
      .Width($bits(location_t))
  ) u_next_location (
      .chosen_i(next_member),
      .words_i (entry.locations),
      .word_o  (next_location)
  );

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      opens_q <= take_o && opens_pass_i;
      if (reads) begin
        walk_entry_q <= read_entry;
        {is_first_q, ends_entry_q, location_q, left_q} <= starts_walk ? last_summary : entry.before_it;
      end else begin
        {ends_entry_q, location_q, left_q} <= {!several_left, next_location, left_q & ~next_member};
      end
    end
    if (take_o) walk_root_q <= picked_i;
    if (clear_i) is_walking_q <= 1'b0;
    else if (take_o) is_walking_q <= picked_i != '0;
  end
endmodule
