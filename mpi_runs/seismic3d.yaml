# A synthetic 3D seismic model, 3 x 3 x 2 km, with folded layers. Needs no data.
# The frequency sets the size: cells grow as its cube.
mesh:
  box: {min: [0, 0, -2000], max: [3000, 3000, 0]}
  horizons:  # faces lie where the medium jumps
    - 130*sin(x/480)*cos(y/620) - 450
    - -1100 - 0.1*x
accuracy: 0.01
frequency: 7.5
medium:
  # A slow cover over folded beds that grow faster with depth, on a dipping basement.
  speed: >
    where(z > 130*sin(x/480)*cos(y/620) - 450, 1600,
    where(z > -1100 - 0.1*x, 1900 - z, 4700))
  density: >
    where(z > 130*sin(x/480)*cos(y/620) - 450, 1700,
    where(z > -1100 - 0.1*x, 2100, 2500))
boundaries:
  zmax: free
  default: open
sources:
  - {point: [1400, 1550, -120]}
receivers:
  line: {from: [200, 400, -650], to: [2800, 2600, -650], count: 40}
