"""From the outline of a flat region to conforming patches.

`loops` turns the arguments of `fill` into exact `curves`, with the help of `fitting`. The reader of
drawings makes such curves too. Then `faces.fill_faces` calls the stages in order:

1. `network` cuts the curves into smooth strokes, `table` rounds them, and `crossings` checks them.
2. `search` finds a layout of quadrilaterals.
3. `coons` makes the exact patch of each.
"""
