"""The parts of `team_mixture`: the data it sees, its model, its sampler and its summaries."""
