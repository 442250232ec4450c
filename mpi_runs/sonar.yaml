# A sonar target, met end on: its strength backwards, sideways and forwards.
mesh: {file: ../meshes/sonar.geo, axisymmetric: true}
accuracy: 0.01
frequency: {start: 200, stop: 6000, step: 20, interpolate: true}
medium: {speed: 1500, density: 1026}
boundaries: {hull: rigid, far: open}
incident: {direction: [0, 1]}
far_field: {directions: [[0, -1], [1, 0], [0, 1]]}
output: {fields: false}
