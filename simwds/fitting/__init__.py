"""Laws, rates and operation processes, estimated from records.

`lifetimes`, `states` and `breaks` are the three kinds of `simwds fit`. They read their tables through
`records` and `columns`, fit durations with `laws`, and state their results through `reporting`.
"""
