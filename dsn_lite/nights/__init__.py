"""What is known of a night apart from its signals and its stages."""
