"""The parts of tools/papers: a module for each paper, and what they share."""
