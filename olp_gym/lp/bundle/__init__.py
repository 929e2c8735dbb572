"""The LP of bids for one bundle each, with offers π, demands a and capacity b:

    max  Σ_j π_j x_j
    s.t. Σ_j a_ij x_j <= b_i    for each resource i, whose dual is its price
         0 <= x_j <= u_j        where u_j is 1, or 0 for a bid that was dropped

It has few rows and many bounded columns, which suits a dual simplex with a long-step ratio test. `program` holds its
state, `simplex` its main loop, and `resolver` the class that Python uses.
"""
