# Synthetic. Limits are in cubic metres a month, rates per cubic metre.
2022:
  rate: 2.0
  fixed: 8.0
2023:
  limits: [15]
  rates: [1.8, 2.6]
  fixed: 8.0
2024:
  limits: [10, 25]
  rates: [1.6, 2.6, 3.2]
  fixed: 6.0
