"""The published methods, each as its paper defines it."""
