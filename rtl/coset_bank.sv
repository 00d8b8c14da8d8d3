// This is one bank of the vertex memory. Each cell holds a vertex's root, mask, growth and distance, and the
// epoch that wrote them. A cell from any other epoch reads as free.
//
// A vertex gives its address in S3, gets the cell in S4, and gives what it writes there in S5. That write
// lands in S6, so the bank forwards it to the vertices behind. A read therefore sees every earlier write but
// that of the vertex just ahead, which coset_forward supplies.
module coset_bank
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic next_epoch_i,  // Also frees the cell whose address is the epoch.
    output logic last_epoch_o,
    input logic advance_i,
    input address_t read_address_i,
    output cell_t read_cell_o,
    output distance_t read_distance_o,
    input logic write_i,
    input cell_t write_cell_i,
    input distance_t write_distance_i,
    output distance_t far_distance_o  // In S6, of the cell that was read.
);
  // Each bank would take a block RAM of its own, and leave most of it empty.
  localparam bit IsSmall = AddressBits <= 7;

  typedef struct packed {
    cell_t state;
    distance_t distance;
  } word_t;

  address_t epoch_q;  // Every bank counts for itself, which keeps the wires short.
  address_t stored_epoch, s4_address_q, s5_address_q, s6_address_q;
  word_t stored, writing_q, written_q;
  distance_t s5_distance_q;
  logic writes_q, s4_meets_s6_q, s4_missed_write_q;

  // An edge's growth is the sum of its two halves, and all the halves at one vertex grow together.
  coset_ram #(
      .Width(AddressBits + $bits(word_t)),
      .AddressWidth(AddressBits),
      .IsDistributed(IsSmall)
  ) u_cells (
      .clk_i,
      .write_i(next_epoch_i || writes_q),
      .write_address_i(next_epoch_i ? epoch_q : s6_address_q),
      .write_data_i({epoch_q, next_epoch_i ? cell_t'(0) : writing_q.state, writing_q.distance}),
      .read_i(advance_i),
      .read_address_i,
      .read_data_o({stored_epoch, stored})
  );

  always_comb begin
    if (writes_q && s4_meets_s6_q) {read_cell_o, read_distance_o} = writing_q;
    else if (s4_missed_write_q) {read_cell_o, read_distance_o} = written_q;
    else {read_cell_o, read_distance_o} = {stored_epoch == epoch_q ? stored.state : '0, stored.distance};
  end

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      s4_address_q <= read_address_i;
      s5_address_q <= s4_address_q;
      s6_address_q <= s5_address_q;
      writes_q <= write_i;
      writing_q <= '{state: write_cell_i, distance: write_distance_i};
      written_q <= writing_q;
      s4_meets_s6_q <= read_address_i == s5_address_q;
      s4_missed_write_q <= writes_q && read_address_i == s6_address_q;
      s5_distance_q <= read_distance_o;
      far_distance_o <= writes_q && s5_address_q == s6_address_q ? writing_q.distance : s5_distance_q;
    end
    if (clear_i) writes_q <= 1'b0;
    epoch_q <= rst_i ? '0 : next_epoch_i ? epoch_q + 1'b1 : epoch_q;
  end
  assign last_epoch_o = &epoch_q;
endmodule
