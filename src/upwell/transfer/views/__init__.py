"""Other views than a clear sky seen from space: upward, limb, cloud and scattering."""
