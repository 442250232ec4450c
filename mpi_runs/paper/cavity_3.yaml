# The paper's Table 2b, case 1: a cavity with a jump in speed.
mesh:
  file: ../../meshes/cavity.geo
  parameters: {h1: 1/12, h2: 1/16}
order: 3
omega: 10*pi
regions:
  core: {speed: 1, density: 1}
  ring: {speed: 2/3, density: 3/2}
boundaries:
  wall: {type: dirichlet, value: 0}  # on the polygon, as in the paper
exact: {type: cavity, radii: [0.25, 0.5]}
