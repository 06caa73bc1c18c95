"""One pseudo-arclength stepper and one event locator, for any defining system."""
