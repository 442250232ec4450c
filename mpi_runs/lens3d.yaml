# A small 3D case: a point source beside a slow ball, which focuses its waves.
mesh:
  box: {min: [-1, -0.7, -0.7], max: [1, 0.7, 0.7]}
accuracy: 0.01
frequency: 2.5
medium:
  speed: 1 - 0.3*exp(-((x**2 + y**2 + z**2)/0.16)**2)
boundaries:
  default: open
sources:
  - {point: [-0.7, 0, 0]}
receivers:
  line: {from: [-0.4, 0, 0], to: [0.9, 0, 0], count: 14}
