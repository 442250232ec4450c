# The paper's Table 1b, case 2: a cavity very near resonance.
mesh:
  file: ../../meshes/cavity.geo
  parameters: {h1: 0.025, h2: 0.025}
order: 3
omega: 17
regions:
  core: {speed: 1, density: 1}
  ring: {speed: 1, density: 1}
boundaries:
  wall: {type: dirichlet, value: 0}  # on the polygon, as in the paper
exact: {type: cavity, radii: [0.25, 0.5]}
