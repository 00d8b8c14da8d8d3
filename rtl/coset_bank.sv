// One bank of the vertex memory and of the edge memory. A cell from another epoch reads as free, and a
// cell written in the cycle that it is read reads as written.
//
// A vertex writes only the cells that it read, three advances later, so the address is kept and not sent twice.
module coset_bank
  import coset_pkg::*;
(
    input logic clk_i,
    input address_t epoch_i,
    input logic scrub_i,  // Frees the cell whose address is the epoch.
    input logic advance_i,
    input address_t read_address_i,
    output cell_t read_cell_o,
    output distance_t read_distance_o,  // Never bypassed.
    input logic write_i,
    input cell_t write_cell_i,
    input distance_t write_distance_i,
    input logic look_up_i,
    input address_t far_address_i,
    output distance_t far_distance_o
);
  // Each bank would take a block RAM of its own, and leave most of it empty.
  localparam bit IsSmall = AddressBits <= 7;

  address_t stored_epoch, s4_address_q, s5_address_q, s6_address_q, address;
  cell_t stored, bypass_q;
  logic use_bypass_q, writes;

  assign writes  = scrub_i || (advance_i && write_i);
  assign address = scrub_i ? epoch_i : s6_address_q;

  // An edge's growth is the sum of its two halves, and all the halves at one vertex grow together.
  coset_ram #(
      .Width(AddressBits + $bits(cell_t) + $bits(distance_t)),
      .AddressWidth(AddressBits),
      .IsDistributed(IsSmall)
  ) u_cells (
      .clk_i,
      .write_i(writes),
      .write_address_i(address),
      .write_data_i({epoch_i, scrub_i ? cell_t'(0) : write_cell_i, write_distance_i}),
      .read_i(advance_i),
      .read_address_i,
      .read_data_o({stored_epoch, stored, read_distance_o})
  );
  coset_ram #(
      .Width($bits(distance_t)),
      .AddressWidth(AddressBits),
      .IsDistributed(IsSmall)
  ) u_far_distances (
      .clk_i,
      .write_i(writes),
      .write_address_i(address),
      .write_data_i(write_distance_i),
      .read_i(look_up_i),
      .read_address_i(far_address_i),
      .read_data_o(far_distance_o)
  );

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      {s4_address_q, s5_address_q, s6_address_q} <= {read_address_i, s4_address_q, s5_address_q};
      use_bypass_q <= write_i && s6_address_q == read_address_i;
      bypass_q <= write_cell_i;
    end
  end
  assign read_cell_o = use_bypass_q ? bypass_q : stored_epoch == epoch_i ? stored : '0;
endmodule
