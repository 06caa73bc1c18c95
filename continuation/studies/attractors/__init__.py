"""What trajectories settle on: the second witness, beside continuation."""
