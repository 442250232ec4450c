# Makes the data for lenses: 16 shots over two lenses and a faulted bed. Needs no data.
mesh:
  box: {min: [0, -1200], max: [3600, 0]}
accuracy: 0.005
frequency: [3, 4.5, 7, 10, 14]
medium:
  speed: >
    1500 + 0.9*max(0, -y - 100)
    + 350*exp(-(((x - 1100)/280)**2 + ((y + 450)/110)**2)**2)
    - 250*exp(-(((x - 2450)/220)**2 + ((y + 400)/90)**2)**2)
    + 300*exp(-((y + 750 + 60*tanh((x - 1800 + 0.4*(y + 750))/30))/50)**2)
boundaries: {ymax: free, default: open}
shots:
  line: {from: [75, -30], to: [3525, -30], count: 16}
receivers:
  line: {from: [25, -60], to: [3575, -60], count: 72}
output:
  fields: false
