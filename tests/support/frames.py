"""A fund's request in pandas objects, each in an order of its own.

With two names, the best portfolio holds 0.6 in A and 0.4 in B: the third asset's 0.2 is shared
equally, for a variance of 0.01 * (0.1^2 + 0.1^2 + 0.2^2). The account is worth 1,000.
"""

import pandas as pd

FUND = {
    "risk_model": {
        "exposures": pd.DataFrame({"market": 1.0}, list("BCA")),
        "factor_covariance": pd.DataFrame({"market": 0.04}, ["market"]),
        "specific_variances": pd.Series(0.01, list("CAB")),
        "periods_per_year": 1,
    },
    "benchmark_weights": pd.Series({"C": 0.2, "B": 0.3, "A": 0.5}),
    "account": {
        "quantities": pd.Series({"A": 60, "C": 50}),
        "prices": pd.Series({"B": 20, "A": 10, "C": 8}),
    },
}
