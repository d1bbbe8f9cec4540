# The 2015 Residential Energy Consumption Survey in all four regions, with the specification test.
# The file is downloaded. For a local copy, add: --config 'application={path: FILE}'
targets: [application]

application:
  name: recs_regions
  url: https://www.eia.gov/consumption/residential/data/2015/csv/recs2015_public_v4.csv
  columns: {quantity: KWH, regime: REGIONC, payment: DOLLAREL, group: TYPEHUQ, weight: NWEIGHT}
  labels:
    regime: {1: Northeast, 2: Midwest, 3: South, 4: West}
    group:
      1: Mobile home
      2: Detached house
      3: Attached house
      4: Building of 2-4 flats
      5: Building of 5 or more flats
  units: {quantity: kWh a year, money: dollars}
  regimes: [Northeast, Midwest, West, South]
  # With the paper's minimum of 400, few groups would be left to serve as instruments.
  sample_rules: {min_contracts: 100}
  # Quadratic schedules, fitted apart: nothing ties one region's prices to another's.
  prices: {powers: [1, 2], common_intercept: false}
  method: sieve
