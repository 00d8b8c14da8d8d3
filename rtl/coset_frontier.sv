// Each root's frontier, and S1 for the vertices on it.
//
// A retiring vertex writes one entry, which names itself if it has more to grow and all the neighbours
// it adopted, so adoption never stalls. A root's vertices pass through the pipeline together, which
// makes its entries adjacent: they are read back from the last to the one marked first.
//
// A block RAM's output comes late. So an entry's summary, which makes its first two members ready to use,
// is stored with whatever leads to it.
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
  typedef logic [bits_for(NumSlots-1)-1:0] slot_index_t;
  typedef struct packed {
    logic is_first;
    logic is_single;
    growth_t growth;  // Of the lowest member. Any other is newly adopted.
    location_t lowest;
    slot_index_t second;
    slot_set_t others;
  } summary_t;
  typedef struct packed {
    summary_t before_it;
    location_t [NumSlots-1:0] locations;
  } entry_t;

  // Writing.
  pointer_t num_entries_q, newest_q;
  root_t owner_q;
  summary_t new_summary, summary_q;
  accesses_t lowest_member;
  slot_set_t later_members, second_member;
  logic
      has_pushed_q,
      is_full_q,
      pushed_q,
      wants_push,
      push,
      several_members,
      unused_centre,
      unused_several,
      unused_any;

  assign wants_push = retire_i.valid && retire_i.has_members;
  assign overflow_o = wants_push && is_full_q;
  assign push = wants_push && !overflow_o;
  assign has_frontier_o = has_pushed_q || push;
  assign {new_summary.is_first, new_summary.is_single} = {!has_pushed_q, !several_members};
  assign {later_members, unused_centre} = retire_i.members & ~lowest_member;
  assign new_summary.others = later_members & ~second_member;
  assign new_summary.growth = retire_i.members[0] ? retire_i.growth : '0;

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
  coset_lowest #(
      .Width(NumSlots)
  ) u_second (
      .bits_i(later_members),
      .lowest_o(second_member),
      .several_o(unused_several)
  );
  coset_first_one #(
      .Width(NumSlots)
  ) u_second_index (
      .bits_i (later_members),
      .any_o  (unused_any),
      .index_o(new_summary.second)
  );

  always_ff @(posedge clk_i) begin
    if (push) summary_q <= new_summary;
    {pushed_q, owner_q, newest_q} <= {push, retire_i.root, num_entries_q};
    if (clear_i) begin
      {num_entries_q, has_pushed_q, is_full_q} <= '0;
    end else begin
      if (push)
        {num_entries_q, is_full_q} <= {num_entries_q + 1'b1, int'(num_entries_q) == NumFrontierEntries - 1};
      if (retire_i.valid) has_pushed_q <= has_frontier_o && !retire_i.is_last;
    end
  end

  // Reading.
  pointer_t last_entry, walk_entry_q, read_entry;
  summary_t last_summary, summary;
  entry_t entry;
  slot_set_t slot_q, left_q, next_member;
  growth_t growth_q;
  location_t next_location, location_q;
  root_t walk_root_q;
  logic
      is_walking_q,
      wants_root_q,
      opens_q,
      is_first_q,
      ends_entry_q,
      any_left,
      unused_left,
      reads,
      starts_walk;

  assign reads = !is_walking_q || ends_entry_q;
  assign starts_walk = !is_walking_q || is_first_q;
  assign read_entry = starts_walk ? last_entry : walk_entry_q - 1'b1;
  assign take_o = advance_i && wants_root_q;
  assign summary = starts_walk ? last_summary : entry.before_it;
  assign issue_o = '{
          valid: is_walking_q,
          is_seed: 1'b0,
          opens_pass: opens_q,
          is_last: wants_root_q,
          root: walk_root_q,
          growth: growth_q,
          location: location_q
      };

  coset_lutram #(
      .Width($bits(pointer_t) + $bits(summary_t))
  ) u_last_entries (
      .clk_i,
      .write_i(pushed_q),
      .write_address_i(owner_q),
      .write_data_i({newest_q, summary_q}),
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
      .several_o(unused_left)
  );
  coset_select #(
      .Count(NumSlots),
      .Width($bits(location_t))
  ) u_next_location (
      .chosen_i(slot_q),
      .words_i (entry.locations),
      .word_o  (next_location)
  );
  assign any_left = left_q != '0;

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      opens_q <= take_o && opens_pass_i;
      if (reads) begin
        walk_entry_q <= read_entry;
        wants_root_q <= (wants_root_q && picked_i == '0) || (summary.is_first && summary.is_single);
        {is_first_q, ends_entry_q, growth_q} <= {summary.is_first, summary.is_single, summary.growth};
        {location_q, slot_q, left_q} <= {summary.lowest, slot_set_t'(1) << summary.second, summary.others};
      end else begin
        {ends_entry_q, growth_q, location_q} <= {!any_left, growth_t'(0), next_location};
        wants_root_q <= is_first_q && !any_left;
        {slot_q, left_q} <= {next_member, left_q & ~next_member};
      end
    end
    if (take_o) walk_root_q <= picked_i;
    if (clear_i) {is_walking_q, wants_root_q} <= 2'b01;
    else if (take_o) is_walking_q <= picked_i != '0;
  end
endmodule
