"""A request compiled to arrays, and the verifier and figures that judge a portfolio."""
