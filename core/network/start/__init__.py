"""Starting values: coordinates near enough to the truth for the adjustment to converge.

`solve` gives the order of work. `reductions` turns what was measured into horizontal lengths and height
differences. Heights spread in `heights`. In plan, `sights` is the graph of the observations, `locate` places
one point, `figure` grows a set of points and `plan` joins such figures. The other modules serve the hard
cases (`mirrors`, `local`, `knots`, `space`) and the large ones (`details`, `polar`, `tree`).

The thresholds here are judgements, not measurements, and each says what it trades. They decide whether the
adjustment converges, and to which of two equal solutions; not the figures that it converges to. After
changing one, run tests/core/network/start, which has the classical figures, blunders and large networks.

Only `reductions` and `vertical` are loaded for a network whose points all have coordinates.
"""
