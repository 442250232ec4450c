# The paper's Table 1a, case 1: a plane wave in one medium.
mesh:
  file: ../../meshes/two_media.geo
  parameters: {h1: 1/16, h2: 1/16}
order: 3
omega: 15*pi
regions:
  left: {speed: 1, density: 1}
  right: {speed: 1, density: 1}
boundaries:
  outer: absorbing
exact: {type: interface, angle: pi/4, position: 0.5}
