"""The LP of bids with options, where option k of bid j offers π_jk for the bundle a_jk:

    max  Σ_jk π_jk x_jk
    s.t. Σ_jk a_ijk x_jk <= b_i    for each resource i, whose dual is its price
         Σ_k x_jk <= 1             for each bid j
         x_jk >= 0

The second kind of row is a generalised upper bound, which a dual simplex keeps out of its basis. `offers` holds the
bids, `simplex` the main loop, and `resolver` the class that Python uses. `flow` solves graphs.
"""
