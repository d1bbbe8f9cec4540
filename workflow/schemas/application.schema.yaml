$schema: https://json-schema.org/draft/2020-12/schema
description: The `application` section of the config. docs/application.md explains each key.
type: object
additionalProperties: false
required: [name, columns, units]
$defs:
  text: &text {type: [string, "null"], minLength: 1}
  texts: &texts {type: [array, "null"], items: {type: string, minLength: 1}}
  label: &label {type: [string, number]}
  names: &names {type: object, additionalProperties: {type: string, minLength: 1}}
  positive: &positive {type: number, exclusiveMinimum: 0}
properties:
  name:
    description: Part of every output's name. `paper` and `extensions` are taken by other figure data.
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$"
    not: {enum: [paper, extensions]}
  path: *text
  url: {type: [string, "null"], pattern: "^https?://"}
  checksum: {type: [string, "null"], pattern: "^(sha256:)?[0-9a-fA-F]{64}$"}
  encoding: *text
  delimiter: *text
  decimal: *text
  sheet: {type: [string, integer, "null"]}
  header_row: {type: [integer, "null"], minimum: 1}
  columns:
    type: object
    additionalProperties: false
    required: [quantity]
    properties:
      quantity: {type: string, minLength: 1}
      regime: *text
      date: *text
      payment: *text
      group: *text
      weight: *text
      instrument: *text
      covariate: *text
      buyer: *text
      shifters: *texts
      as_labels: *texts
      as_numbers: *texts
      start: *text
      days: *text
      count: *text
  date_order: {enum: [dmy, mdy, ymd, null]}
  where: *texts
  missing: {type: [array, "null"], items: {type: number}}
  top_code: {type: [number, "null"], exclusiveMinimum: 0}
  cap: {type: [number, "null"], exclusiveMinimum: 0}
  per_days: {type: [number, "null"], exclusiveMinimum: 0}
  repeats: {enum: [keep, sum, last, drop, null]}
  time_zone: *text
  difference: {type: [boolean, "null"]}
  add_up: {type: [boolean, "null"]}
  spanning: {enum: [split, whole, null]}
  labels:
    type: object
    additionalProperties: false
    properties: {regime: *names, group: *names}
  regimes: {type: [array, "null"], items: *label, minItems: 2, uniqueItems: true}
  show: {type: [array, "null"], items: *label, minItems: 1, uniqueItems: true}
  units:
    type: object
    additionalProperties: false
    properties: {quantity: *text, money: *text}
  sample_rules:
    type: [object, "null"]
    additionalProperties: false
    properties:
      in_every_regime: {type: boolean}
      min_contracts: {type: integer, minimum: 0}
      outlier_fence: {type: [number, "null"], exclusiveMinimum: 0}
  prices:
    type: [string, object]
    minLength: 1
    additionalProperties: false
    properties:
      powers: {type: [array, "null"], items: {type: number, minimum: 0, maximum: 10}, minItems: 1}
      spline: {type: [integer, "null"], minimum: 2, maximum: 20}
      method: {enum: [auto, iv, ols]}
      common_intercept: {type: boolean}
  tariff: {type: [string, array, "null"], minLength: 1, items: {type: string, minLength: 1}}
  baseline: {type: [string, number, "null"]}
  method: {type: string, methods_and: []}
  role: {enum: [buyer, seller]}
  perceived_price: {enum: [marginal, average, auto]}
  tau:
    if: {enum: [boundary, crossing]}
    else: {type: [number, object], exclusiveMinimum: 0, additionalProperties: *positive}
  deflator: {type: [object, "null"], additionalProperties: *positive}
  elasticity:
    type: [number, array, object, "null"]
    items: {type: number}
    additionalProperties: {type: [number, array], items: {type: number}}
  revenue_change: {type: [number, "null"]}
  revenue: {type: [number, "null"]}
  leaving: {type: [number, "null"], minimum: 0}
  shifters_at: {type: [object, "null"], additionalProperties: {type: [string, number, boolean]}}
  at: {type: [number, "null"]}
  draws: {type: integer, minimum: 0, maximum: 20000}
  level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
