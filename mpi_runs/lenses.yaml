# A waveform inversion: finds two lenses and a faulted bed from the shots of lenses_data.
mesh:
  box: {min: [0, -1200], max: [3600, 0]}
accuracy: 0.03
medium:
  speed: 1500 + 0.9*max(0, -y - 100)
boundaries: {ymax: free, default: open}
shots:
  line: {from: [75, -30], to: [3525, -30], count: 16}
receivers:
  line: {from: [25, -60], to: [3575, -60], count: 72}
inversion:
  observed: results/lenses_data
  stages: [[3], [4.5], [7], [10], [14]]
  spacing: 20
  bounds: [1400, 3500]
  fixed: y > -100
