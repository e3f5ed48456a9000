"""Terms, their meaning, and what can be proved about them without probabilities."""
