"""The style experiment of Ijima, Tachibana, Nose and Kobayashi."""
