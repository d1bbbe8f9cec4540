# Every scientific setting. Override any of it with --configfile or --config; docs/settings.md
# explains each key, and workflow/schemas/ holds the rules that it is checked against.

# The master seed. A replication's seed comes from it, the design, n and the replication's index.
seed: 20260416

# What `snakemake` builds when no target is named: paper, claims, extensions, markets, experiment,
# application, studies. A study of your own is always built.
targets: [paper, claims, extensions, markets, experiment]

# Named ways to estimate. `settings` are those of nlp.Settings. Without `prices` the schedules are
# known, and without `tau` so is tau.
estimators:
  paper: {title: Iterative, method: iterative, tau: boundary}
  paper_tikhonov:
    title: Tikhonov
    method: tikhonov
    tau: boundary
    # The paper gives the penalty as proportional to 1 / N, and no constant.
    settings: {tikhonov_constant: 0.001}
  plain_kernel:
    title: "Iterative, no boundary correction"
    method: iterative
    tau: boundary
    settings: {boundary: none}
  tikhonov_1:
    {title: "Tikhonov, c = 1", method: tikhonov, tau: boundary, settings: {tikhonov_constant: 1}}
  tikhonov_2:
    {title: "Tikhonov, c = 0.01", method: tikhonov, tau: boundary, settings: {tikhonov_constant: 0.01}}
  tikhonov_4:
    {title: "Tikhonov, c = 0.0001", method: tikhonov, tau: boundary, settings: {tikhonov_constant: 0.0001}}

  known_prices: {title: Known prices, method: iterative}
  # The first step as the paper describes it: three coefficients in each regime.
  iv_all_powers: {title: "IV, all powers", method: first_step, prices: {powers: [1, 2, 3]}}
  # The published zeros show that the power absent from each true schedule was left out.
  iv_apart:
    title: "IV, absent power left out"
    method: iterative
    prices: {powers: [[1, 2], [1, 3]]}
  iv_joint:
    title: "IV, common intercept"
    method: iterative
    prices: {powers: [[1, 2], [1, 3]], common_intercept: true}
  ols: {title: OLS, method: first_step, prices: {powers: [[1, 2], [1, 3]], method: ols}}

  truncated:
    title: "$N = {iterations}$"
    method: iterative
    sweep: {iterations: [0, 1, 2, 3, 4, 6, 8, 10, 14, 20]}
  tikhonov_sweep:
    title: "Tikhonov, $c = {tikhonov_constant}$"
    method: tikhonov
    tau: boundary
    sweep: {tikhonov_constant: [0.000001, 0.00001, 0.00003, 0.0001, 0.0003, 0.001, 0.003]}
  tau_at_crossing: {title: At the crossing, method: iterative, tau: crossing}
  tau_from_first_step:
    title: From estimated prices
    method: iterative
    tau: boundary
    prices: {powers: [[1, 2], [1, 3]]}
  dominance_test: {title: Test of dominance, method: dominance_test}

  iterative: {title: Iterative, method: iterative}
  tikhonov: {title: Tikhonov, method: tikhonov}
  sieve: {title: Sieve, method: sieve}
  sieve_equal: {title: "Sieve, equal weights", method: sieve, settings: {rank_weights: equal}}
  iterations_from_data: {title: From the data, method: iterative, settings: {iterations: data}}

  default: {title: Default, method: auto}
  likelihood: {title: Likelihood, method: likelihood}
  lognormal: {title: Log-normal, method: likelihood, settings: {shape: lognormal, perceived_price: marginal}}
  log_log: {title: Log-log, method: log_log}

# Each study runs the listed estimators on the same draws of each design, at each size n per regime.
studies:
  accuracy:
    task: errors
    sizes: [500, 1000, 2500]
    replications: 1000
    # The Tikhonov table needs the errors rank by rank.
    pointwise: [design1]
    designs:
      design1: [paper, paper_tikhonov]
      design2: [paper]
      regular_crossing: [paper]
      covariates: [known_prices, iv_all_powers, iv_apart, iv_joint, ols]
      endogenous: [iv_joint, iv_apart, ols]
  sensitivity:
    task: errors
    sizes: [1000]
    replications: 1000
    pointwise: [design1]
    designs:
      design1: [paper, plain_kernel, tikhonov_1, tikhonov_2, paper_tikhonov, tikhonov_4]
  coverage:
    task: coverage
    sizes: [1000]
    replications: 500
    draws: 499
    level: 0.95
    designs:
      design1: [paper]
      design2: [paper]

  # The studies that test the paper's claims. docs/claims.md says how each is read.
  claim_iterations:
    task: errors
    sizes: [2500]
    replications: 300
    pointwise: [design1, curved]
    designs:
      design1: [truncated]
      curved: [truncated]
  claim_rate:
    task: errors
    sizes: [250, 2000, 16000, 128000]
    replications: 400
    pointwise: [design1, curved]
    designs:
      design1: [paper]
      design2: [paper]
      curved: [paper]
  claim_tau:
    task: errors
    sizes: [500, 5000, 50000]
    replications: 200
    designs:
      regular_crossing: [tau_at_crossing]
      covariates: [tau_from_first_step]
  claim_bootstrap:
    task: coverage
    sizes: [250, 4000, 64000]
    replications: 400
    draws: 199
    level: 0.95
    designs:
      design1: [paper]
      curved: [paper]
  claim_penalty:
    task: errors
    sizes: [500, 1000, 2500]
    replications: 300
    designs:
      # The others are measured against the first.
      design1: [paper, tikhonov_sweep]
  claim_dominance:
    task: specification
    sizes: [250, 1000]
    replications: 500
    draws: 99
    designs:
      equal_prices: [dominance_test]
      design1: [dominance_test]
      close_prices: [dominance_test]
      regular_crossing: [dominance_test]

  # The studies below are not in the paper.
  side_by_side:
    task: errors
    sizes: [500, 1000, 2500]
    replications: 400
    designs:
      design1: [iterative, tikhonov, sieve]
      design2: [iterative, tikhonov, sieve]
      curved: [iterative, tikhonov, sieve]
      wavy: [iterative, tikhonov, sieve]
  rates:
    task: errors
    sizes: [2500, 25000]
    replications: 200
    designs:
      curved: [sieve, sieve_equal]
      wavy: [sieve, sieve_equal]
      three_regimes: [sieve, sieve_equal]
      blocks: [sieve, sieve_equal]
      skewed: [sieve, sieve_equal]
      continuous_covariate: [sieve]
  sieve_coverage:
    task: coverage
    sizes: [1000]
    replications: 400
    draws: 99
    level: 0.9
    designs:
      design1: [sieve]
      design2: [sieve]
      curved: [sieve]
      wavy: [sieve]
      three_regimes: [sieve]
      blocks: [sieve]
      skewed: [sieve]
  specification:
    task: specification
    sizes: [1000]
    replications: 500
    draws: 99
    designs:
      three_regimes: [sieve]
      taste_shift: [sieve]
  iterations:
    task: errors
    sizes: [1000]
    replications: 200
    # Each fixed number of iterations is run beside the listed estimators.
    fixed_iterations: [2, 4, 6, 8, 12, 20, 34]
    designs:
      design1: [iterative, iterations_from_data]
      design2: [iterative, iterations_from_data]
      curved: [iterative, iterations_from_data]

  # In the studies below a design is a kind of random market. Each market gives `samples`
  # replications, by default one. The other estimators are measured against the first.
  predictions:
    task: predictions
    sizes: [5000]
    replications: 10
    draws: 199
    level: 0.9
    verdicts: [default]
    designs:
      exact: [default, sieve, lognormal, log_log]
      noisy: [default, sieve, lognormal, log_log]
      rounded: [default, sieve, lognormal, log_log]
      zeros: [default, sieve, lognormal, log_log]
      panel: [default, sieve, lognormal, log_log]
      control: [default, sieve, lognormal, log_log]
      sellers: [default, lognormal, log_log]
      heavy_tails: [default, sieve, lognormal, log_log]
      additive_noise: [default, sieve, lognormal, log_log]
      drift: [default, sieve, lognormal, log_log]
      heaps: [default, log_log]
      blurred: [default, log_log]
      average_price: [default, log_log]
      turnover: [default, log_log]
      varied: [default, log_log]
  widths:
    task: predictions
    sizes: [5000]
    replications: 48
    samples: 16
    draws: 199
    level: 0.9
    designs:
      exact: [default]
      noisy: [default]
      zeros: [default]
      panel: [default]
      control: [default]
  market_bands:
    task: bands
    sizes: [5000]
    replications: 120
    samples: 10
    draws: 99
    level: 0.9
    designs:
      exact: [sieve]
  tariff_design:
    task: tariff_design
    sizes: [5000]
    replications: 4
    draws: 199
    level: 0.9
    designs:
      exact: [default]
      noisy: [default]
      zeros: [default]
      panel: [default]
      control: [default]

# The RAND experiment: each arm is left out in turn, and predicted from the others.
experiment:
  level: 0.9

# `snakemake experiments` downloads four files, unless `folder` names a folder that holds them.
experiments:
  folder: null

# The one setting that stands for each published table in results/tables/comparison.csv.
comparison:
  accuracy: paper
  tikhonov: paper_tikhonov
  # The printed "Std Dev" column repeats the first table's mean largest error.
  std_dev_column: mean_max_error
  first_step: iv_apart
  covariates: known_prices
  # A number is reproduced within the larger of these two margins.
  standard_errors: 3
  relative_margin: 0.15

figures:
  sample_paths: 20
  # The estimator behind the six-panel covariate figure.
  covariates: iv_joint

# The empirical application; docs/application.md lists every key.
application:
  name: synthetic
  # The table of contracts: a local file, else a download, else the synthetic stand-in.
  path: null
  url: null
  columns: {quantity: quantity, regime: year, payment: payment, group: sector}
  units: {quantity: thousand items, money: null}
  sample_rules:
    in_every_regime: true
    min_contracts: 400
    # In interquartile ranges of log quantity. The paper gives no number; this is Tukey's far fence.
    outlier_fence: 3
  # The stand-in's true form. One price for the first item is the paper's boundary assumption.
  prices: {powers: [1, 1.5], method: auto, common_intercept: true}
  method: iterative
  tau: 1
  draws: 499
  level: 0.9

# The checks against results/reference/. These settings change no result.
referee:
  # A number matches when it is within absolute + relative * |archived number|.
  relative_tolerance: 0.0001
  absolute_tolerance: 0.000001
  # A search can take another path on another processor. Each of these scores may then move by the
  # spread that benchmarks/spreads.py measures for it, rounded up.
  spreads:
    tariff_design:
      floor_miss: 0.001
      profit_optimism: 0.002
      gain_share: 0.08
      optimism: 0.02
      optimism_uncorrected: 0.04
  # `snakemake spot_check` recomputes this many replications of every cell, picked by this seed.
  spot_check_count: 3
  spot_check_seed: 1
