"""Each family turns a `Draw` into a case and its exact answer."""
