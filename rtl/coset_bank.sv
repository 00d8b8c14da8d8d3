// One bank of the vertex memory and of the edge memory. A cell from another epoch reads as free, and a
// cell written in the cycle that it is read reads as written.
module coset_bank
  import coset_pkg::*;
(
    input logic clk_i,
    input address_t epoch_i,
    input logic read_i,
    input address_t read_address_i,
    output cell_t read_cell_o,
    input logic write_i,
    input address_t write_address_i,
    input cell_t write_cell_i
);
  address_t stored_epoch;
  cell_t stored, bypass_q;
  logic use_bypass_q;

  coset_ram #(
      .Width(AddressBits + $bits(cell_t) - $bits(growth_t)),
      .AddressWidth(AddressBits)
  ) u_vertices (
      .clk_i,
      .write_i,
      .write_address_i,
      .write_data_i({epoch_i, write_cell_i.root, write_cell_i.distance, write_cell_i.mask}),
      .read_i,
      .read_address_i,
      .read_data_o ({stored_epoch, stored.root, stored.distance, stored.mask})
  );
  // An edge's growth is the sum of its two halves, and all the halves at one vertex grow together.
  coset_ram #(
      .Width($bits(growth_t)),
      .AddressWidth(AddressBits)
  ) u_edges (
      .clk_i,
      .write_i,
      .write_address_i,
      .write_data_i(write_cell_i.growth),
      .read_i,
      .read_address_i,
      .read_data_o (stored.growth)
  );

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      use_bypass_q <= write_i && write_address_i == read_address_i;
      bypass_q <= write_cell_i;
    end
  end
  assign read_cell_o = use_bypass_q ? bypass_q : stored_epoch == epoch_i ? stored : '0;
endmodule
