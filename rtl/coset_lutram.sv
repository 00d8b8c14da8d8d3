// This RAM holds a word for each root. Its read is not registered, so it maps to distributed RAM, and a write
// shows in the next cycle.
module coset_lutram
  import coset_config_pkg::*;
  import coset_pkg::*;
#(
    parameter int Width = 8
) (
    input logic clk_i,
    input logic write_i,
    input root_t write_address_i,
    input logic [Width-1:0] write_data_i,
    input root_t read_address_i,
    output logic [Width-1:0] read_data_o
);
  (* ram_style = "distributed", ramstyle = "MLAB" *) logic [Width-1:0] memory[NumRoots+1];

  always_ff @(posedge clk_i) begin
    if (write_i) memory[write_address_i] <= write_data_i;
  end
  assign read_data_o = memory[read_address_i];
endmodule
