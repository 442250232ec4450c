# A synthetic 3D seismic model, 3 x 3 x 2 km, with folded and faulted layers. Needs no data.
# The frequency sets the size: 7.5 Hz makes about 40k tetrahedra, 10.8 Hz 120k and 16.3 Hz 400k.
mesh:
  box: {min: [0, 0, -2000], max: [3000, 3000, 0]}
  size: {per_wavelength: 2.5}
order: 3
frequency: 7.5
medium:
  # Six layers, numbered 0 to 5 by floor, folded by the sines and thrown along a dipping fault.
  speed: >
    1500 + 800*min(5, max(0, floor(
    (-z + 130*sin(x/480)*cos(y/620) + 200*(x + 0.3*y > 1700 - 0.5*z) - 80)/340)))
  density: >
    1700 + 190*min(5, max(0, floor(
    (-z + 130*sin(x/480)*cos(y/620) + 200*(x + 0.3*y > 1700 - 0.5*z) - 80)/340)))
boundaries:
  zmax: dirichlet
  default: absorbing
sources:
  - {point: [1400, 1550, -120]}
receivers:
  line: {from: [200, 400, -650], to: [2800, 2600, -650], count: 40}
