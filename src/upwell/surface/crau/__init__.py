"""A site through time, against the ground: the study of the Crau plain (Muller et al. 1990)."""
