# The fewest jobs that still make tables and a figure: five batches.
targets: [extensions]
studies:
  side_by_side:
    sizes: [500]
    replications: 4
    designs: {design2: [], curved: [], wavy: []}
  rates:
    sizes: [500]
    replications: 3
    designs: {wavy: [], three_regimes: [], blocks: [], skewed: [], continuous_covariate: []}
  sieve_coverage:
    sizes: [500]
    replications: 3
    draws: 19
    designs: {design2: [], curved: [], wavy: [], three_regimes: [], blocks: [], skewed: []}
  specification: {sizes: [500], replications: 3, draws: 19, designs: {taste_shift: []}}
  iterations:
    sizes: [500]
    replications: 3
    fixed_iterations: [4]
    designs: {design2: [], curved: []}
