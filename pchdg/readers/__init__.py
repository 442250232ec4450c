"""Other people's formats of grids, meshes and point lists, as arrays. Knows no case."""
