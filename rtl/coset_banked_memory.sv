// This holds the banks, and the crossbars that let a vertex and its neighbours use them in one cycle. No two
// accesses of one cycle use the same bank, and a vertex writes only cells that it has read. Only the centre
// and a contact's far end need a distance, so those are read apart from the crossbar.
//
// Starting a new epoch frees every cell. It also scrubs one address, so that by the time an epoch's number
// comes round again, all that it wrote is gone. Arrays indexed from 3 to 6 have an entry for each of the
// stages S3 to S6.
module coset_banked_memory
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic next_epoch_i,
    output logic last_epoch_o,
    input logic advance_i,
    input accesses_t reads_i,  // In S2.
    input locations_t read_locations_i,
    output cells_t cells_o,  // In S4. An access that was not made gives any value.
    output distance_t centre_distance_o,
    input accesses_t writes_i,  // In S5, and among the vertex's reads.
    input written_t written_i,
    input logic look_up_i,
    input slot_set_t far_slot_i,  // In S6, one of the vertex's reads.
    output distance_t far_distance_o  // One look-up later.
);
  logic [NumBanks-1:0] last_epochs;
  address_t [NumAccesses-1:0] addresses_q;
  cell_t bank_cells[2**BankBits];
  distance_t distances[2**BankBits], far_distances[2**BankBits], far_distances_q[2**BankBits];
  logic [6:3][NumAccesses-1:0][BankBits-1:0] banks_q;  // By stage.
  logic [BankBits-1:0] far_bank, far_bank_q;
  accesses_t writers[NumBanks];
  logic unused_bank;

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      for (int a = 0; a < NumAccesses; a++) {banks_q[3][a], addresses_q[a]} <= read_locations_i[a];
      banks_q[6:4] <= banks_q[5:3];
    end
    if (look_up_i) begin
      far_bank_q <= far_bank;
      far_distances_q <= far_distances;
    end
  end
  assign last_epoch_o = last_epochs[0];
  assign unused_bank  = ^{banks_q[6][0], last_epochs};

  coset_select #(
      .Count(NumSlots),
      .Width(BankBits)
  ) u_far_bank (
      .chosen_i(far_slot_i),
      .words_i (banks_q[6][NumSlots:1]),
      .word_o  (far_bank)
  );

  for (genvar b = 0; b < 2 ** BankBits; b++) begin : gen_banks
    if (b < NumBanks) begin : gen_bank
      accesses_t readers;
      accesses_t [5:3] users_q;  // By stage.
      address_t read_address;
      cell_t write_cell;
      distance_t write_distance;

      for (genvar a = 0; a < NumAccesses; a++) begin : gen_accesses
        assign readers[a] = reads_i[a] && read_locations_i[a].bank == BankBits'(b);
      end
      always_ff @(posedge clk_i) if (advance_i) users_q <= {users_q[4:3], readers};
      assign writers[b] = users_q[5] & writes_i;

      coset_select #(
          .Count(NumAccesses),
          .Width(AddressBits)
      ) u_address (
          .chosen_i(users_q[3]),
          .words_i (addresses_q),
          .word_o  (read_address)
      );
      coset_select #(
          .Count(NumAccesses),
          .Width(MaskBits)
      ) u_mask (
          .chosen_i(users_q[5]),
          .words_i (written_i.masks),
          .word_o  (write_cell.mask)
      );
      coset_select #(
          .Count(NumAccesses),
          .Width($bits(distance_t))
      ) u_distance (
          .chosen_i(users_q[5]),
          .words_i (written_i.distances),
          .word_o  (write_distance)
      );
      assign {write_cell.is_taken, write_cell.root} = {1'b1, written_i.root};
      assign write_cell.growth = users_q[5][0] ? written_i.growth : '0;

      coset_bank u_bank (
          .clk_i,
          .rst_i,
          .clear_i,
          .next_epoch_i,
          .last_epoch_o(last_epochs[b]),
          .advance_i,
          .read_address_i(read_address),
          .read_cell_o(bank_cells[b]),
          .read_distance_o(distances[b]),
          .write_i(writers[b] != '0),
          .write_cell_i(write_cell),
          .write_distance_i(write_distance),
          .far_distance_o(far_distances[b])
      );

      a_no_conflict :
      assert property (@(posedge clk_i) disable iff (clear_i) advance_i |-> $onehot0(readers));
    end else begin : gen_absent
      assign {bank_cells[b], distances[b], far_distances[b]} = '0;
    end
  end

  always_comb for (int a = 0; a < NumAccesses; a++) cells_o[a] = bank_cells[banks_q[4][a]];
  assign centre_distance_o = distances[banks_q[4][0]];
  assign far_distance_o = far_distances_q[far_bank_q];

  a_writes_were_read :
  assert property (@(posedge clk_i) disable iff (clear_i) advance_i |-> writers.or() == writes_i);
endmodule
