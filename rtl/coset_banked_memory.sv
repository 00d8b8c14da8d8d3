// S3 and S4: the banks, and the crossbars that let a vertex and its neighbours use them in one cycle.
// Only the centre and a contact's far end need a distance, so those are read apart from the crossbar.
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
    output cells_t cells_o,  // One advance later. An access that was not made gives any value.
    output distance_t centre_distance_o,
    input accesses_t writes_i,  // Among the reads of three advances before.
    input locations_t write_locations_i,
    input written_t written_i,
    input logic look_up_i,
    input location_t far_location_i,
    output distance_t far_distance_o  // One look-up later.
);
  address_t epoch_q;
  address_t [NumAccesses-1:0] read_addresses;
  cell_t bank_cells[2**BankBits];
  distance_t distances[2**BankBits], far_distances[2**BankBits];
  logic [BankBits-1:0] read_banks_q[NumAccesses], far_bank_q;
  logic unused_addresses;

  assign unused_addresses = ^write_locations_i;
  always_comb for (int a = 0; a < NumAccesses; a++) read_addresses[a] = read_locations_i[a].address;

  always_ff @(posedge clk_i) begin
    epoch_q <= rst_i ? '0 : next_epoch_i ? epoch_q + 1'b1 : epoch_q;
    if (advance_i) for (int a = 0; a < NumAccesses; a++) read_banks_q[a] <= read_locations_i[a].bank;
    if (look_up_i) far_bank_q <= far_location_i.bank;
  end
  assign last_epoch_o = &epoch_q;

  for (genvar b = 0; b < 2 ** BankBits; b++) begin : gen_banks
    if (b < NumBanks) begin : gen_bank
      accesses_t readers, writers;
      address_t read_address;
      cell_t write_cell;
      distance_t write_distance;

      for (genvar a = 0; a < NumAccesses; a++) begin : gen_accesses
        assign readers[a] = reads_i[a] && read_locations_i[a].bank == BankBits'(b);
        assign writers[a] = writes_i[a] && write_locations_i[a].bank == BankBits'(b);
      end
      coset_select #(
          .Count(NumAccesses),
          .Width(AddressBits)
      ) u_address (
          .chosen_i(readers),
          .words_i (read_addresses),
          .word_o  (read_address)
      );
      coset_select #(
          .Count(NumAccesses),
          .Width(MaskBits)
      ) u_mask (
          .chosen_i(writers),
          .words_i (written_i.masks),
          .word_o  (write_cell.mask)
      );
      coset_select #(
          .Count(NumAccesses),
          .Width($bits(distance_t))
      ) u_distance (
          .chosen_i(writers),
          .words_i (written_i.distances),
          .word_o  (write_distance)
      );
      assign write_cell.root   = written_i.root;
      assign write_cell.growth = writers[0] ? written_i.growth : '0;

      coset_bank u_bank (
          .clk_i,
          .epoch_i(epoch_q),
          .scrub_i(next_epoch_i),
          .advance_i,
          .read_address_i(read_address),
          .read_cell_o(bank_cells[b]),
          .read_distance_o(distances[b]),
          .write_i(writers != '0),
          .write_cell_i(write_cell),
          .write_distance_i(write_distance),
          .look_up_i,
          .far_address_i(far_location_i.address),
          .far_distance_o(far_distances[b])
      );

      a_no_conflict :
      assert property (@(posedge clk_i) advance_i |-> $onehot0(readers) && $onehot0(writers));
    end else begin : gen_absent
      assign {bank_cells[b], distances[b], far_distances[b]} = '0;
    end
  end

  always_comb for (int a = 0; a < NumAccesses; a++) cells_o[a] = bank_cells[read_banks_q[a]];
  assign centre_distance_o = distances[read_banks_q[0]];
  assign far_distance_o = far_distances[far_bank_q];
endmodule
