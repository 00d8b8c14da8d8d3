// This is the AXI-Lite port, which loads weights between experiments. It holds at most one write and one
// read, and answers every access that it accepts. It accepts none during reset. A write that cannot be obeyed
// changes nothing, and gets SLVERR.
module coset_registers
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
  import coset_stream_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic busy_i,
    output logic loading_o,
    output weight_write_t edge_load_o,
    output weight_write_t pair_load_o,
    input logic s_axil_awvalid,
    output logic s_axil_awready,
    input logic [31:0] s_axil_awaddr,
    input logic s_axil_wvalid,
    output logic s_axil_wready,
    input logic [31:0] s_axil_wdata,
    input logic [3:0] s_axil_wstrb,
    output logic s_axil_bvalid,
    input logic s_axil_bready,
    output logic [1:0] s_axil_bresp,
    input logic s_axil_arvalid,
    output logic s_axil_arready,
    input logic [31:0] s_axil_araddr,
    output logic s_axil_rvalid,
    input logic s_axil_rready,
    output logic [31:0] s_axil_rdata,
    output logic [1:0] s_axil_rresp
);
  localparam int WordBits = bits_for(WordsPerRow - 1);
  localparam int RowBits = bits_for((NumEdgeRows > NumPairRows ? NumEdgeRows : NumPairRows) - 1);
  localparam logic [1:0] Control = 0, EdgeWeights = 1, PairWeights = 2;
  localparam int Version = 0, Key = 1, Commit = 2, Status = 3;
  localparam logic [1:0] Okay = 2'b00, SlaveError = 2'b10;

  // The address bits above these are the interconnect's.
  typedef struct packed {
    logic [1:0] region;
    logic [RowBits-1:0] row;
    logic [WordBits-1:0] word;
  } word_address_t;

  word_address_t written, read;
  weight_write_t load;
  logic ready_q, responding_q, returning_q, may_write, begins, commits, to_edges, to_pairs, unused_bits;

  assign written = word_address_t'(s_axil_awaddr >> 2);
  assign read = word_address_t'(s_axil_araddr >> 2);
  assign unused_bits = ^{s_axil_awaddr, s_axil_araddr};

  assign {s_axil_awready, s_axil_wready} = {2{ready_q && !rst_i}};
  assign s_axil_arready = !returning_q && !rst_i;
  assign {s_axil_bvalid, s_axil_rvalid} = rst_i ? '0 : {responding_q, returning_q};

  assign may_write = ready_q && !rst_i && !busy_i && s_axil_wstrb == '1;
  assign begins = may_write && int'(written) == Key && s_axil_wdata == GraphKey;
  assign commits = may_write && loading_o && int'(written) == Commit;
  always_comb begin
    automatic logic takes_weights = may_write && loading_o && int'(written.word) < WordsPerRow;
    to_edges   = takes_weights && written.region == EdgeWeights && int'(written.row) < NumEdgeRows;
    to_pairs   = takes_weights && written.region == PairWeights && int'(written.row) < NumPairRows;
    load.words = WordsPerRow'(1) << written.word;
    load.row   = $bits(load.row)'(written.row);
    for (int b = 0; b < 4; b++) load.weights[b] = edge_weight_t'(s_axil_wdata >> 8 * b);
    {edge_load_o, pair_load_o} = {2{load}};
    if (!to_edges) edge_load_o.words = '0;
    if (!to_pairs) pair_load_o.words = '0;
  end

  // A reset leaves the weights as they are, so it must not hide that a load was cut short.
  initial loading_o = 1'b0;
  always @(posedge clk_i) if (begins || commits) loading_o <= begins;

  always_ff @(posedge clk_i) begin
    if (ready_q) s_axil_bresp <= begins || commits || to_edges || to_pairs ? Okay : SlaveError;
    if (!returning_q) begin
      s_axil_rresp <= read.region == Control && int'(read) <= Status ? Okay : SlaveError;
      s_axil_rdata <= int'(read) == Version ? ImageVersion :
          int'(read) == Key ? GraphKey : int'(read) == Status ? 32'({loading_o, busy_i}) : '0;
    end
    if (rst_i) begin
      ready_q <= '0;
      responding_q <= '0;
      returning_q <= '0;
    end else begin
      ready_q <= s_axil_awvalid && s_axil_wvalid && !ready_q && !responding_q;
      responding_q <= ready_q || (responding_q && !s_axil_bready);
      returning_q <= returning_q ? !s_axil_rready : s_axil_arvalid;
    end
  end

  // AXI's rules, first the master's and then ours. Only the assertions read these counts of open accesses.
  logic [3:0] addresses_q, data_q, reads_q;

  always_ff @(posedge clk_i) begin
    automatic logic [3:0] answered = 4'(s_axil_bvalid && s_axil_bready);
    addresses_q <= addresses_q + 4'(s_axil_awvalid && s_axil_awready) - answered;
    data_q <= data_q + 4'(s_axil_wvalid && s_axil_wready) - answered;
    reads_q <= reads_q + 4'(s_axil_arvalid && s_axil_arready) - 4'(s_axil_rvalid && s_axil_rready);
    if (rst_i) begin
      addresses_q <= '0;
      data_q <= '0;
      reads_q <= '0;
    end
  end

  a_write_address_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axil_awvalid && !s_axil_awready |=> s_axil_awvalid && $stable(
      s_axil_awaddr
  ));
  a_write_data_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axil_wvalid && !s_axil_wready |=> s_axil_wvalid && $stable(
      {s_axil_wdata, s_axil_wstrb}
  ));
  a_read_address_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axil_arvalid && !s_axil_arready |=> s_axil_arvalid && $stable(
      s_axil_araddr
  ));
  a_write_response_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axil_bvalid && !s_axil_bready |=> s_axil_bvalid && $stable(
      s_axil_bresp
  ));
  a_read_data_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axil_rvalid && !s_axil_rready |=> s_axil_rvalid && $stable(
      {s_axil_rdata, s_axil_rresp}
  ));
  a_response_follows_a_write :
  assert property (@(posedge clk_i) s_axil_bvalid |-> !rst_i && addresses_q != '0 && data_q != '0);
  a_not_ready_in_reset :
  assert property (@(posedge clk_i) rst_i |-> !(s_axil_awready || s_axil_wready || s_axil_arready));
  a_data_follows_a_read :
  assert property (@(posedge clk_i) s_axil_rvalid |-> !rst_i && reads_q != '0);
endmodule
