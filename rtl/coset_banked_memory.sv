// S3 and S4: the banks, and the crossbars that let a vertex and its neighbours use them in one cycle.
//
// Starting a new epoch frees every cell. It also scrubs one address, so that by the time an epoch's
// number comes round again, all that it wrote is gone.
module coset_banked_memory
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic next_epoch_i,
    output logic last_epoch_o,
    input logic advance_i,
    input accesses_t reads_i,
    input locations_t read_locations_i,
    output cells_t cells_o,  // One advance later. An access that was not made gives a free cell.
    input accesses_t writes_i,
    input locations_t write_locations_i,
    input cells_t write_cells_i
);
  address_t epoch_q;
  cell_t [2**BankBits-1:0] bank_cells;
  accesses_t reads_q;
  logic [BankBits-1:0] read_banks_q[NumAccesses];

  always_ff @(posedge clk_i) begin
    if (next_epoch_i) epoch_q <= epoch_q + 1'b1;
    if (rst_i) epoch_q <= '0;
    if (advance_i) begin
      reads_q <= reads_i;
      for (int a = 0; a < NumAccesses; a++) read_banks_q[a] <= read_locations_i[a].bank;
    end
  end
  assign last_epoch_o = &epoch_q;

  for (genvar b = 0; b < 2 ** BankBits; b++) begin : gen_banks
    if (b < NumBanks) begin : gen_bank
      accesses_t readers, writers;
      address_t read_address, write_address;
      cell_t write_cell;

      always_comb begin
        {read_address, write_address, write_cell} = '0;
        for (int a = 0; a < NumAccesses; a++) begin
          readers[a] = reads_i[a] && read_locations_i[a].bank == BankBits'(b);
          writers[a] = writes_i[a] && write_locations_i[a].bank == BankBits'(b);
          read_address |= readers[a] ? read_locations_i[a].address : '0;
          write_address |= writers[a] ? write_locations_i[a].address : '0;
          write_cell |= writers[a] ? write_cells_i[a] : '0;
        end
      end

      coset_bank u_bank (
          .clk_i,
          .epoch_i(epoch_q),
          .read_i(advance_i),
          .read_address_i(read_address),
          .read_cell_o(bank_cells[b]),
          .write_i(next_epoch_i || (advance_i && writers != '0)),
          .write_address_i(next_epoch_i ? epoch_q : write_address),
          .write_cell_i(next_epoch_i ? '0 : write_cell)
      );

      a_no_conflict :
      assert property (@(posedge clk_i) advance_i |-> $onehot0(readers) && $onehot0(writers));
    end else begin : gen_absent
      assign bank_cells[b] = '0;
    end
  end

  always_comb begin
    for (int a = 0; a < NumAccesses; a++) cells_o[a] = reads_q[a] ? bank_cells[read_banks_q[a]] : '0;
  end
endmodule
