"""What the runs of a campaign tell together."""
