# A horn in a wall: its directivity, its return loss, and the level one metre away.
mesh: {file: ../meshes/horn.geo, axisymmetric: true}
accuracy: 0.01
frequency: {start: 500, stop: 8000, per_octave: 12}
medium: {speed: 343, density: 1.204}
boundaries: {wall: rigid, dome: open}
ports: {throat: 100}  # in Pa
far_field: {count: 181}
receivers:
  points: [[0, 1], [0.5, 0.866]]  # outside the mesh: on the axis, and 30 degrees off it
output: {levels: 20e-6, fields: false}
