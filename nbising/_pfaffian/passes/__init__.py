"""The queries, as sequences of merges.

`upward` and `twists` give Z. `correlations`, `magnetizations` and `samples` then come down through the kept states.
`batch` runs whole passes over many pieces in one kernel, and `threaded` shares one large pass among threads.
`graded` takes the place of `twists` where their sums would cancel.
"""
