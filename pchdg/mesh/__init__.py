"""From a geometry or a mesh file to the cells of each rank."""
