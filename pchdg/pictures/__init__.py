"""Pictures: a module for each, whose function draws plain arrays on a figure."""
