# A synthetic faulted, layered section of Marmousi's size. Needs no data.
mesh:
  box: {min: [0, -2904], max: [9192, 0]}
  size: {per_wavelength: 2.5}
order: 3
frequency: 30
medium:
  # Water over beds that are folded (the sine), thrown by two faults (the comparisons) and cut into
  # layers (floor), with a fast lens at depth.
  speed: >
    where(y > -200, 1500,
    where(((x - 6600)/1300)**2 + ((y + 2250)/260)**2 < 1, 4800,
    1750 + 230*max(0, floor((-y + 170*sin(x/900) + 400*(x > 3000 - 0.6*y) - 410*(x > 6800 + 0.5*y) - 200)/270))))
  density: where(y > -200, 1000, 1900 - 0.22*y)
boundaries:
  ymax: dirichlet
  default: absorbing
sources:
  - {point: [4585, -10]}
receivers:
  line: {from: [300, -970], to: [8900, -970], count: 44}
