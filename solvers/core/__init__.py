"""Running any method on any problem: the clock, the plain model, confirmation and the verdict."""
