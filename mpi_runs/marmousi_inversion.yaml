# A waveform inversion of Marmousi from its smoothed slowness, with the shots of marmousi_data.
# The model is the Institut Français du Pétrole's (Versteeg 1994); this is a smoothed 12 m grid.
mesh:
  box: {min: [0, -2904], max: [9192, 0]}
accuracy: 0.05
medium:
  speed:
    file: marmousi1_vp_12m_smoothed.f32
    url: https://raw.githubusercontent.com/yangpl/SMIwiz/a22c4627dcfd44179c3b66ea29f1399fbeff0e33/run_lsrtm2d/vp_true
    sha256: 484f8563a12da9bad341696c4f924f92d8aceacb192e0956c2e4718e13f08fae
    shape: [767, 251]
    spacing: [12, -12]
boundaries: {ymax: free, default: open}
shots:
  line: {from: [186, -24], to: [9006, -24], count: 50}
receivers:
  line: {from: [96, -24], to: [9096, -24], count: 151}
inversion:
  observed: results/marmousi_data
  blur: 300
  stages: [[3], [4], [5.5], [7], [9], [12]]
  bounds: [1400, 5600]
  offsets: [200, 9000]
