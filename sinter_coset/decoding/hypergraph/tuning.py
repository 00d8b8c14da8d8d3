"""The hypergraph engine's tuned numbers. Each trades time against errors, and none can make a wrong syndrome.

A *typical weight* is the mean weight of the edges that occur, and K is the setting `candidates`.
"""

# Belief propagation on each shot.

# Sweeps go on while each round of them leaves less than this share of the odd checks. A higher share takes
# longer, and leaves less for the forests.
GAIN = 0.9
# Sweeps also end once there are this many edges for each odd check, since forests then cost less than another
# round over the whole shot. That keeps the cost of a round nearly level in long shots.
EDGES_PER_ODD_CHECK = 1200
# On a graph that is like a tree, this many rounds may pass with no gain, unless only so few checks are odd.
TREE_PATIENCE, FEW_ODD_CHECKS = 16, 32
# A belief under this many typical weights may hide a tie, so its checks get a forest. The second opinion also
# charges this much for each silent detector of an edge. A higher number gives more shots a forest.
UNSURE = 0.25

# Regions. Their distances are sums of beliefs, in typical weights.

# A cluster takes the checks this near its seeds, and the edges believed this much. At 1.3 it is up to a third
# quicker, and makes 6% more errors on bicycle codes.
CLUSTER_RADIUS = 1.8
# The ensemble's region takes the checks within the first number, and the edges believed less than the second.
# Lower numbers save a tenth of the time, and make 5% more errors on large colour codes.
REGION_RADIUS, UNLIKELY = 6, 3.5
# A region stops at this many checks, and another then overlaps it. A larger one holds longer logical loops,
# but a shot with many doubts pays for its size many times over.
REGION_CHECKS = 600

# The ensemble.

# A cluster's forest is trusted if lead - 2 * doubt is at least this many typical weights. A rival that it has
# not seen counts as leading by the second number. Closer together, they send more shots to the ensemble.
TRUSTED_LEAD = 3.0
UNSEEN_LEAD = 4.75
# The ensemble has this many members for each of K. They share their sweeps, so they are cheap.
MEMBERS_PER_CANDIDATE = 8
# Each member tilts each prior by up to this many 64ths. With less they are alike, and with more they are
# poor.
TILT = 26
# A forest looks at the first number of edges, and the second for each event. More close more loops, at a cost
# in proportion. Half as many miss a third more rivals.
LEAST_EDGES = 32
EDGES_PER_EVENT = 4
# With the default K, members that agree stop once their coset leads by this many nats. Rivals within half of
# it have their degeneracy counted, and those within one and a half times it are followed up. A longer lead
# seldom changes the winner.
SAFE_LEAD = 8.0
# A batch that changes nothing stands for this many members. A lower number waits longer for a lucky one.
PATIENCE = 64
# Members fall more often into a coset that has more to it. The logarithm of their votes counts this much in
# nats, which buys 3% of the errors on colour codes.
SUPPORT = 0.2
# Each coset in a near tie gets this many forests, whose loops count its degeneracy. They buy about 3% of the
# errors, on the few shots that tie.
FORESTS = 2
# A loop within a coset is kept if it has at most this many edges. A longer one seldom helps, and is slow to
# price.
LONGEST_LOOP = 24

# The exact search for fewer faults.

# The search may take the first number of steps for each shot, on average, and the second for a rare shot.
# More reach half the distance in stronger noise and on larger codes. The second, a tenth of a second, bounds
# the cost of shots that are far noisier than their model.
SEARCH_STEPS, MOST_SEARCH_STEPS = 100, 10**7

# The gap.

# A gap forces this many members out of the coset. Twice as many take a third longer, and find few more of the
# rivals within 16 nats.
FORCED_MEMBERS = 8
# A forced member looks at this many times the usual edges. At 2 it is a sixth quicker, and misses three times
# as many rivals.
FORCED_WIDTH = 3
# The search for the model's own logical loops takes this many steps for each fault, once, when a gap is first
# asked for. More find longer loops.
LOOP_STEPS_PER_FAULT = 1000
# Forced members start from the lightest of those loops, each of which counts as lighter by this many typical
# weights wherever it meets an event. Half as much, or twice as much, misses more rivals.
GUIDE_BONUS = 0.25
# Where few shots fail, the true odds are about this share of the lead. It is 0.9 on colour codes and 0.8 on
# bicycle codes. Calibration takes the gaps of the second number of events.
GAP_SLOPE, GAP_EVENTS = 0.88, 25_000
