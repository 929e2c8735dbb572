"""The LP of bids whose goods are shipped, where supplier k sends y_jik units of good i to bid j at a cost c_jik each:

    max  Σ_j π_j x_j - Σ_jik c_jik y_jik
    s.t. Σ_k y_jik = a_ji x_j    for each good i of each bid j
         Σ_ji y_jik <= b_k       for each supplier k, whose dual is its price
         0 <= x_j <= 1, y_jik >= 0

The basis of its dual simplex has a row for each supplier, and none for a bid or a good. `state` holds the bids,
`simplex` the main loop, and `resolver` the class that Python uses.
"""
