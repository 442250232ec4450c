# A 3D muffler with one lined wall, swept from 50 to 1500 Hz.
mesh:
  file: ../meshes/muffler.geo
  size: 0.05
order: 3
frequency: {start: 50, stop: 1500, step: 25}
medium: {speed: 343, density: 1.2, quality: 200}
boundaries:
  inlet: {type: absorbing, value: 2}  # a wave of 1 Pa comes in, and reflections leave
  outlet: absorbing
  lining: {type: impedance, impedance: 800 + 1j*7e6/omega}  # a resistive sheet over 2 cm of air
  default: neumann
receivers:
  points: [[0.5, 0, 0], [-0.1, 0, 0]]  # after and before the chamber
output:
  fields: false
