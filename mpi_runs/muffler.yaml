# A round muffler with a perforated pipe and a porous lining: its transmission loss.
mesh: {file: ../meshes/muffler.geo, axisymmetric: true}
accuracy: 0.01
frequency: {start: 20, stop: 4000, step: 10, interpolate: true}
medium: {speed: 343, density: 1.204}
regions:
  wool:
    porous: {model: jca, resistivity: 15000, porosity: 0.98, tortuosity: 1.05,
             viscous_length: 1e-4, thermal_length: 2e-4}
boundaries:
  # The holes' resistance, and the mass of 3 mm of air over an open area of 20%.
  perforate: {type: transfer, impedance: 15 - 1j*omega*1.204*0.003/0.2}
  wall: rigid
ports: {inlet: 1, outlet: 0}
output: {fields: false}
