# The paper's Table 2a, case 2: a plane wave across a jump in impedance.
mesh:
  file: ../../meshes/two_media.geo
  parameters: {h1: 1/16, h2: 1/34}
order: 3
omega: 15*pi
regions:
  left: {speed: 1, density: 1}
  right: {speed: 1/2, density: 1}
boundaries:
  outer: absorbing
exact: {type: interface, angle: pi/4, position: 0.5}
