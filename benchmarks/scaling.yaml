# The paper's tables at sizes that time one core against two in a few minutes.
targets: [paper]
studies:
  accuracy: {sizes: [1000], replications: 200, batch_size: 100}
  sensitivity: {replications: 100}
  coverage: {replications: 50}
