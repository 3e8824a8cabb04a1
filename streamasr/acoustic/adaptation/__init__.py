"""Speaker and style adaptation of the MR-HMM, and the profiles that store it."""
