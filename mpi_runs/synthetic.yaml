# A synthetic faulted, layered section of Marmousi's size. Needs no data.
mesh:
  box: {min: [0, -2904], max: [9192, 0]}
  horizons:  # faces lie wherever the medium jumps: the sea floor, the beds and the lens
    - -200
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 650
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 1100
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 1550
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 2000
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 2450
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 2900
    - 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 3350
    - -2250 + 260*(1 - min(1, ((x - 5200)/1300)**2))
    - -2250 - 260*(1 - min(1, ((x - 5200)/1300)**2))
accuracy: 0.01
frequency: 30
medium:
  # Water over beds that are folded (the sine), thrown by two faults (the comparisons) and cut into
  # layers (floor), with a fast lens at depth.
  speed: >
    where(y > -200, 1500,
    where(abs(y + 2250) < 260*(1 - ((x - 5200)/1300)**2), 4800,
    1800 + 380*max(0, floor((-y + 170*sin(x/900) + 400*(x > 3000) - 310*(x > 6800) - 200)/450))))
  density: where(y > -200, 1000, 1900 - 0.22*y)
boundaries:
  ymax: free
  default: open
sources:
  - {point: [4585, -10]}
receivers:
  line: {from: [300, -970], to: [8900, -970], count: 44}
