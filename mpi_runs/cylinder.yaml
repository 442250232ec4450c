# A plane wave in air, scattered by a rigid cylinder.
mesh:
  file: ../meshes/cylinder.geo
  parameters: {radius: 0.5, extent: 3}
accuracy: 0.01
frequency: 600
medium: {speed: 343, density: 1.2}
incident: {direction: [1, 0]}
boundaries:
  cylinder: rigid
  far: open
receivers:
  line: {from: [1, -2], to: [1, 2], count: 41}
