"""The global system on the faces: the exchange, its operators and their accelerations."""
