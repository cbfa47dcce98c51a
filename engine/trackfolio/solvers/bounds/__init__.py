"""Lower bounds from the Lagrangian dual, the portfolios that they lead to, and proofs."""
