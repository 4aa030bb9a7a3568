"""The parts of tools/research/papers: a module for each paper, and what they share."""
