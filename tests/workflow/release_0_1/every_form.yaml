format_version: 1
2009:
  rate: 2.0
2010:
  limits: [12, 30]
  rates: [2.0, 2.6, 3.6]
  fixed: 5
2011:
  Blocks:
    - {up to: 12, rate: 2.0}
    - {up_to: 30, rate: 2.6}
    - {rate: 3.6}
2012:
  coefficients: [1, -0.005]
