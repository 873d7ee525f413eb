"""When each sample was taken.

`proposing` lists the clocks that a group's evidence allows, and says why others fail. It takes
the ways to read a time column from `stamps` and `units`, and the ways in which stamps can relate
to samples from `models`. `aligning` then chooses one clock for each group, so that all agree.
"""
