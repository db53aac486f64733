"""The life distribution that a model gives: at constant stress, under a profile or a mission, and for several modes."""
