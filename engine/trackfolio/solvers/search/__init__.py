"""The fast search behind `auto`."""
