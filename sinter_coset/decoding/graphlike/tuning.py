"""The graph engine's tuned numbers. Each trades time against errors, and none can make a correction invalid.

A *typical weight* is the mean weight of the edges that occur, and K is the setting `candidates`.
"""

# Matching and forests.

# A tree that is narrower than this share of the lightest logical loop is not searched for a near tie.
# A lower share searches more trees, which costs time and finds few more ties.
CONTESTED_SHARE = 0.45
# Trees grow in turns, and the first lasts this many typical weights. Longer turns let one tree grow far past
# its neighbours, and shorter ones restart trees more often.
GROWTH_STEP = 0.25
# A scan of a detector's row stops after this many links. Fewer take up to a third more time.
LINKS_PER_SCAN = 4
# Two cosets within this many nats go to the forests. Their vote seldom overturns a wider lead.
NEAR_TIE = 0.4
# A region takes the links that growth left less than this many typical weights of. At 1 it is quicker, and
# makes up to 1.2% more errors near threshold.
MAX_SLACK = 1.5
# A region holds up to min(K, max(events / EVENTS_PER_CLUSTER, K / CANDIDATES_PER_CLUSTER)) clusters.
# That costs 2% in errors against always allowing K, and saves up to two thirds of the time.
EVENTS_PER_CLUSTER, CANDIDATES_PER_CLUSTER = 3, 5
# Forests stop after one of them for this many clusters has gained nothing. For a gap, this is also the fewest
# that must gain nothing, and it rises to a quarter of K. More patience seldom finds a lighter pairing.
PATIENCE = 6

# The correlated ensemble.

# Logical loops below this many typical weights go to the ensemble. It is about what a correlation can save.
CORRELATED_CUTOFF = 1.8
# A patch reaches this many typical weights round each event on such a loop. At 1 it is 8% quicker, and makes
# 2.5% more errors.
PATCH_MARGIN = 2.5
# Every other member adds this many typical weights to each edge of the leader. That makes 3% fewer errors in
# 15% more time.
PENALTY = 0.3
# The noise on the members' weights is up to this many 256ths of a typical weight. With less the members are
# alike, and with more they are poor.
SPREAD = 100
# With the default K, members stop once the winner leads by this many nats. The lead grows with K to the power
# of the second number, since more members help only if fewer leads count as safe.
SAFE_LEAD, SAFE_LEAD_POWER = 6, 0.35
# This share of the plain decoder's gap is taken to survive the correlations. At 1 the ensemble is a fifth
# quicker, and makes 0.3% more errors.
PLAIN_TRUST = 0.7
# Each member that fails to beat the winner lowers the lead that is required. It lowers the bound that is
# required on unseen rivals this many times faster. A higher number stops sooner, and misses more rivals.
UNSEEN_CREDIT = 4
# In each run of this many members, the one at the second number starts from a detour. A detour costs about as
# much as a member, and finds rivals that no member would.
DETOUR_PERIOD, DETOUR_PHASE = 8, 5
# Degeneracy is counted within this share of the safe lead. Further out it costs 5% more time, for no gain.
DEGENERACY_SHARE = 0.45
# The search for fewer faults takes at most e to this power of steps, which is about 50 ms. A shorter search
# loses distance at very low noise.
LONGEST_SEARCH = 16
# A shot with weights of its own gets this share of the default K, since no gap test spares its easy cases.
OVERLAY_SHARE = 1 / 6

# The correlated ensemble's gap.

# A gap takes this many detours. Fewer are quicker, and miss rivals.
GAP_DETOURS = 6
# A rival has had fewer members than the winner, so its lead overstates the odds. Each event of a patch takes
# the first share off the lead, down to the second. Taking off more would understate the gap of small patches.
DOUBT_PER_EVENT, LEAST_CONFIDENCE = 1 / 130, 0.8
# A lead that is this many nats past the plain gap has often missed the rival, so the rest counts for half.
TRUSTED_GAIN = 4
# Calibration takes the gaps of this many events, without the correlated ensemble and with it.
GAP_EVENTS = 2_000_000, 400_000

# Handing on to the hypergraph engine.

# A fault is harmful if, alone, it leaves a gap that is this many nats under the least of its pieces' gaps.
HARMFUL_DROP = 3
# Once harmful faults are this share of the noise, the plain name takes as much care as the correlated one.
COMMON_HARM = 0.01
# A lead is a near tie below TIE_WIDTH + TIE_GROWTH * c^3 - EXACT_EVENTS / events, in nats. The correlation c
# is the chance of an edge's likeliest partner, given the edge: 0.2 for circuit noise, and 0.5 for depolarised
# data. The graph's ensemble misses more as c grows, and is nearly exact on a few events.
TIE_WIDTH, TIE_GROWTH, EXACT_EVENTS = 0.6, 100, 4
# A rival that no member has seen counts as behind by this many nats, and twice the plain gap.
UNSEEN_LEAD = 7
# Settling one place in doubt costs about what decoding this many detectors of a whole shot does.
DETECTORS_PER_PART = 3000
