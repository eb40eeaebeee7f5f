# Every figure is assumed.
simulate:
  people: 2000
  names: [DO, LAB, HOSP]
  capture: [0.6, 0.5, 0.4]
  dependence: 2
