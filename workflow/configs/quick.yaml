# Every rule at small sizes, to see that the workflow runs. The numbers mean little.

# Not the master seed, whose random markets stay unseen while the estimators are developed.
seed: 1

studies:
  accuracy: {sizes: [500], replications: 6}
  sensitivity: {sizes: [500], replications: 6, batch_size: 3}
  coverage: {sizes: [500], replications: 6, draws: 39}
  claim_iterations: {sizes: [500], replications: 3, designs: {curved: []}}
  claim_rate: {sizes: [250, 2000], replications: 6, designs: {design2: [], curved: []}}
  claim_tau: {sizes: [500, 2000], replications: 3, designs: {covariates: []}}
  claim_bootstrap: {sizes: [250], replications: 3, draws: 19, designs: {curved: []}}
  claim_penalty: {sizes: [500], replications: 3}
  claim_dominance:
    {sizes: [250], replications: 3, draws: 19, designs: {design1: [], regular_crossing: []}}
  side_by_side: {sizes: [500], replications: 4}
  rates: {sizes: [2500], replications: 3}
  sieve_coverage: {sizes: [500], replications: 3, draws: 19}
  specification: {sizes: [500], replications: 3, draws: 19}
  iterations: {sizes: [500], replications: 3, fixed_iterations: [4, 12]}
  predictions:
    sizes: [1200]
    replications: 2
    draws: 19
    designs:
      {exact: [], rounded: [], zeros: [], panel: [], control: [], sellers: [], heavy_tails: [], additive_noise: [],
       heaps: [], blurred: [], average_price: [], varied: []}
  widths:
    sizes: [1200]
    replications: 4
    samples: 2
    draws: 19
    designs: {exact: [], noisy: [], zeros: [], control: []}
  market_bands: {sizes: [1200], replications: 4, samples: 2, draws: 19}
  tariff_design:
    sizes: [1200]
    replications: 2
    draws: 19
    designs: {noisy: [], zeros: [], panel: [], control: []}

figures: {sample_paths: 5}

application: {draws: 39}
