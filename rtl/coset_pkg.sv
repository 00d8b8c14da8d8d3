// These are the widths and types of the core. They all follow from the parameters in coset_config_pkg, which
// `sinter-coset rtl` generates.
package coset_pkg;
  import coset_config_pkg::*;

  // Holds the numbers 0 to `highest`.
  function automatic int bits_for(int highest);
    return highest < 2 ? 1 : $clog2(highest + 1);
  endfunction

  // An image of version 2 adds the tables for reweighting, and one of version 3 adds heralds to those.
  localparam bit HasReweighting = ImageVersion >= 2;

  localparam int NumAccesses = NumSlots + 1;  // The centre, then its neighbours.
  localparam int RootBits = bits_for(NumRoots);
  localparam int BankBits = bits_for(NumBanks - 1);
  localparam int AddressBits = bits_for(BankDepth - 1);
  localparam int MaskBits = NumObservables < 1 ? 1 : NumObservables;
  localparam int ResultBits = 32 + 8 * ((MaskBits + 7) / 8);

  typedef logic [RootBits-1:0] root_t;  // RID and CID alike. 0 is the boundary, or none.
  typedef logic [NumRoots:0] root_set_t;
  typedef logic [MaskBits-1:0] mask_t;  // Observables.
  typedef logic [AddressBits-1:0] address_t;
  typedef logic [bits_for(LastTurn)-1:0] turn_t;
  typedef logic [bits_for(NumChecks)-1:0] check_t;
  typedef logic [bits_for(NumContacts)-1:0] contact_id_t;  // From 1.
  typedef logic [3:0] growth_t;
  typedef logic [4:0] edge_weight_t;
  typedef logic [7:0] distance_t;  // Saturates.
  typedef logic [9:0] weight_t;  // Two distances and an edge.
  typedef logic [$bits(weight_t)+RootBits-1:0] total_t;

  // A VID: where the vertex lives in the banked memories.
  typedef struct packed {
    logic [BankBits-1:0] bank;
    address_t address;
  } location_t;
  typedef location_t [NumAccesses-1:0] locations_t;
  typedef logic [NumSlots-1:0] slot_set_t;
  typedef logic [NumAccesses-1:0] accesses_t;
  typedef accesses_t [NumAccesses-1:0] overlap_t;  // [reader][writer]

  // The two tables of the memory image.
  typedef struct packed {
    logic is_decoded;
    location_t location;
    check_t check;
    mask_t flips;
  } detector_row_t;
  typedef struct packed {
    logic to_boundary;  // Also if the slot is unused.
    growth_t length;  // 0 if the slot is unused.
    edge_weight_t weight;
    mask_t mask;
  } edge_t;
  typedef struct packed {
    turn_t turn;
    location_t location;
    edge_t link;
  } slot_t;
  typedef struct packed {
    turn_t last_turn;
    slot_t [NumSlots-1:0] slots;
  } graph_row_t;

  // Weights that replace those of some of a row's slots.
  typedef edge_weight_t [NumSlots-1:0] weights_t;
  typedef struct packed {
    slot_set_t absent;   // These lose their edges.
    slot_set_t slots;
    weights_t  weights;
  } overlay_t;

  // What the banks hold for a vertex, its distance aside.
  typedef struct packed {
    logic is_taken;  // Or all else is 0.
    root_t root;
    mask_t mask;
    growth_t growth;  // Of each of its half edges.
  } cell_t;
  typedef cell_t [NumAccesses-1:0] cells_t;

  // What a vertex writes to its own cell and to those that it adopts.
  typedef struct packed {
    root_t root;
    growth_t growth;  // Its own. The others have none yet.
    mask_t [NumAccesses-1:0] masks;
    distance_t [NumAccesses-1:0] distances;
  } written_t;

  // A vertex leaving S1.
  typedef struct packed {
    logic valid;
    logic is_seed;  // A detection event, straight from the input.
    logic opens_pass;
    logic is_last;  // Of its root's frontier.
    root_t root;
    growth_t growth;  // So far. The banks have it too, but later.
    location_t location;
  } issue_t;

  // What the source of the seeds tells the core.
  typedef struct packed {
    issue_t seed;
    logic   is_young;
    logic   occupied;  // S1 holds a beat, which need not be a seed.
    logic   arriving;  // Something that has yet to leave S1 could change what the ensemble has to do.
    logic   closed;    // The last beat has been taken.
  } feed_t;

  // One turn of a vertex, in S3 to S5. Edges that belong to other turns are like unused slots.
  typedef struct packed {
    logic valid;
    logic is_seed;
    logic opens_pass;
    logic is_last;
    logic first_turn;
    logic final_turn;
    root_t root;
    growth_t growth;
    locations_t locations;
    edge_t [NumSlots-1:0] edges;
  } token_t;

  // How far an edge's other half may have grown for it to be open, and must have for this step to fill it.
  typedef struct packed {
    growth_t left;
    growth_t to_fill;
    logic reaches;  // It adopts the far end, if that is free.
  } span_t;

  // A vertex leaving S6, with those that it adds to its root's next frontier.
  typedef struct packed {
    logic valid;
    logic is_last;
    root_t root;
    growth_t growth;
    logic has_members;
    accesses_t members;
  } retire_t;

  typedef struct packed {
    root_t   far_end;
    weight_t weight;   // Until S7, without the far end's distance.
    mask_t   mask;
  } touch_t;
  typedef struct packed {
    logic   valid;
    root_t  near_end;
    touch_t touch;
  } contact_t;

  // Every root keeps a copy of its cluster's state, so one look-up tells all.
  typedef struct packed {
    root_t id;
    logic [3:0] size;  // In roots, saturating.
    logic odd;
    logic grounded;
    logic ambiguous;  // It has a loop that flips an observable, and so a second coset.
    logic young;  // In a stream, it has an event that later rounds may yet explain.
  } cluster_t;
  typedef struct packed {
    cluster_t cluster;
    mask_t mask;  // To the cluster's first root, or to the boundary once grounded.
  } root_state_t;

  // The compressed graph: each contact is a link in the lists of both its roots.
  typedef struct packed {
    logic valid;  // Or the list ends.
    contact_id_t contact;
    logic side;
  } hop_t;
  typedef struct packed {
    hop_t  hop;
    root_t far_end;  // Known a cycle before the link is.
  } half_t;
  typedef struct packed {
    half_t [1:0] next;
    weight_t weight;
    mask_t mask;
  } link_t;
  typedef struct packed {
    logic valid;
    contact_id_t contact;
    link_t link;
  } link_write_t;

  // A root of the cluster to explore, on its way to the engines.
  typedef struct packed {
    logic  valid;
    logic  is_last;
    logic  odd;
    root_t root;
    half_t first_half;
  } load_t;
  typedef struct packed {
    total_t weight;
    mask_t  mask;
  } candidate_t;

  typedef struct packed {
    logic impossible_syndrome;
    logic bad_detector;
    logic frontier_overflow;
    logic contact_overflow;
    logic root_overflow;
  } flags_t;

  function automatic issue_t seed_of(logic valid, root_t root, location_t location);
    return
    '{
        valid: valid,
        is_seed: 1'b1,
        opens_pass: 1'b1,
        is_last: 1'b1,
        root: root,
        growth: '0,
        location: location
    }
    ;
  endfunction

  // A weight is in half steps. Seeds never fill an edge on their own.
  function automatic growth_t length_of(edge_weight_t weight);
    // Synthesis would take an indexed table for a ROM, and move the register before it to its output.
    growth_t length = '0;
    for (int w = 0; w < 32; w++) begin
      length |= int'(weight) == w ?
          growth_t'(w == 31 ? 15 : w <= 2 * SeedGrowth ? SeedGrowth + 1 : (w + 1) / 2) : '0;
    end
    return length;
  endfunction

  // a <= b. The operator would become a carry chain, which is slow for so few bits.
  function automatic logic is_at_most(growth_t a, growth_t b);
    logic result = 1'b1;
    for (int i = 0; i < $bits(growth_t); i++) if (a[i] != b[i]) result = b[i];
    return result;
  endfunction

  /* verilator lint_off UNUSEDSIGNAL */
  function automatic accesses_t reads_of(token_t token);
    accesses_t reads;
    reads[0] = token.valid && token.first_turn;
    for (int s = 0; s < NumSlots; s++) reads[s+1] = token.valid && !token.edges[s].to_boundary;
    return reads;
  endfunction

  function automatic overlap_t overlap_of(token_t reader, token_t writer);
    overlap_t overlap;
    for (int r = 0; r < NumAccesses; r++) begin
      for (int w = 0; w < NumAccesses; w++) overlap[r][w] = reader.locations[r] == writer.locations[w];
      overlap[r] &= reads_of(writer);
    end
    return overlap;
  endfunction
  /* verilator lint_on UNUSEDSIGNAL */
endpackage
