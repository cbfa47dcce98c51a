"""Gavriushina's forward selection: hill-climbing, beam search and widening."""
