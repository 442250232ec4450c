"""Results: on disk safely, for ParaView, as tables and as pictures."""
