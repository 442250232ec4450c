# The paper's Table 1b, case 1: a cavity near resonance.
mesh:
  file: ../../meshes/cavity.geo
  parameters: {h1: 0.04, h2: 0.04}
order: 3
omega: 16.5
regions:
  core: {speed: 1, density: 1}
  ring: {speed: 1, density: 1}
boundaries:
  wall: {type: dirichlet, value: 0}  # on the polygon, as in the paper
exact: {type: cavity, radii: [0.25, 0.5]}
