# The Marmousi model at 30 Hz, as in section 5.4 of the paper. Downloads its two grids.
# The model is the Institut Français du Pétrole's (Versteeg 1994); these are smoothed 12 m grids.
# For the original 4 m grids, set file, shape: [2301, 751] and spacing: [4, -4], and drop url and sha256.
mesh:
  box: {min: [0, -2904], max: [9192, 0]}
  size: {per_wavelength: 2.5}
order: 3
frequency: 30
medium:
  speed:
    file: marmousi1_vp_12m_smoothed.f32
    url: https://raw.githubusercontent.com/yangpl/SMIwiz/a22c4627dcfd44179c3b66ea29f1399fbeff0e33/run_lsrtm2d/vp_true
    sha256: 484f8563a12da9bad341696c4f924f92d8aceacb192e0956c2e4718e13f08fae
    shape: [767, 251]
    spacing: [12, -12]
  density:
    file: marmousi1_rho_12m_smoothed.f32
    url: https://raw.githubusercontent.com/yangpl/SMIwiz/a22c4627dcfd44179c3b66ea29f1399fbeff0e33/run_lsrtm2d/rho_true
    sha256: c9636a776aef3da9f9a12498bb306a17a439e06f3f9f62f33292019eda9d3098
    shape: [767, 251]
    spacing: [12, -12]
boundaries:
  ymax: dirichlet
  default: absorbing
sources:
  - {point: [4585, -10]}
receivers:
  line: {from: [300, -970], to: [8900, -970], count: 44}
