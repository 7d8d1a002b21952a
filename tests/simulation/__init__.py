"""The pure life cycle on a simulated clock, against providers that keep a bill."""
