$schema: "https://json-schema.org/draft/2020-12/schema"
description: The workflow's settings. application.schema.yaml covers the application section.
# In both, `methods_and` stands for an enum of "auto", estimators/table.py and what it lists.
type: object
additionalProperties: false
required: [seed, targets, estimators, studies, comparison, figures, application, referee]
properties:
  seed: {type: integer, minimum: 0}
  targets:
    type: array
    minItems: 1
    items: {enum: [paper, claims, extensions, markets, experiment, application, studies]}
  designs:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/code"}
  estimators:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [title]
      properties:
        title: {type: string}
        method: {type: string, methods_and: [first_step, log_log, dominance_test]}
        function: {$ref: "#/$defs/code"}
        seconds: {type: number, minimum: 0.000001, maximum: 1000000}
        sweep:
          type: object
          minProperties: 1
          propertyNames: {type: string}
          additionalProperties:
            type: array
            minItems: 1
            uniqueItems: true
            items: {type: [number, string, boolean, "null"]}
        tau: {enum: [boundary, crossing]}
        settings: {type: object, propertyNames: {type: string}}
        prices:
          type: object
          additionalProperties: false
          required: [powers]
          properties:
            powers:
              anyOf:
                - {$ref: "#/$defs/powers"}
                - {type: array, minItems: 2, items: {$ref: "#/$defs/powers"}}
            method: {enum: [iv, ols]}
            common_intercept: {type: boolean}
      if: {required: [method], properties: {method: {const: first_step}}}
      then: {required: [prices]}
  studies:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [task, sizes, replications, designs]
      properties:
        task: {enum: [errors, coverage, specification, predictions, bands, tariff_design]}
        sizes:
          type: array
          minItems: 1
          uniqueItems: true
          items: {type: integer, minimum: 100, maximum: 5000000}
        replications: {type: integer, minimum: 2, maximum: 100000000}
        samples: {type: integer, minimum: 1}
        verdicts: {type: array, items: {$ref: "#/$defs/name"}}
        batch_size: {type: integer, minimum: 1}
        draws: {type: integer, minimum: 19, maximum: 20000}
        level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        pointwise: {type: array, items: {$ref: "#/$defs/name"}}
        fixed_iterations:
          {type: array, uniqueItems: true, items: {type: integer, minimum: 0, maximum: 10000}}
        designs:
          type: object
          minProperties: 1
          additionalProperties: {type: array, uniqueItems: true, items: {$ref: "#/$defs/name"}}
      if:
        required: [task]
        properties: {task: {enum: [coverage, specification, predictions, bands, tariff_design]}}
      then: {required: [draws]}
  experiment:
    type: object
    additionalProperties: false
    properties:
      level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  experiments:
    type: object
    additionalProperties: false
    properties:
      folder: {type: [string, "null"], minLength: 1}
  comparison:
    type: object
    additionalProperties: false
    properties:
      accuracy: {$ref: "#/$defs/name"}
      tikhonov: {$ref: "#/$defs/name"}
      first_step: {$ref: "#/$defs/name"}
      covariates: {$ref: "#/$defs/name"}
      std_dev_column: {enum: [mean_max_error, max_std_dev]}
      standard_errors: {type: number, minimum: 0}
      relative_margin: {type: number, minimum: 0}
  figures:
    type: object
    additionalProperties: false
    properties:
      sample_paths: {type: integer, minimum: 1, maximum: 1000}
      covariates: {$ref: "#/$defs/name"}
  application: {type: object}
  referee:
    type: object
    additionalProperties: false
    properties:
      relative_tolerance: {type: number, minimum: 0, maximum: 0.01}
      absolute_tolerance: {type: number, minimum: 0, maximum: 0.001}
      spreads:
        type: object
        additionalProperties:
          type: object
          additionalProperties: {type: number, minimum: 0, maximum: 0.1}
      spot_check_count: {type: integer, minimum: 1}
      spot_check_seed: {type: integer, minimum: 0}
$defs:
  name:
    type: string
    pattern: "^[a-z0-9_]+$"
    description: a name of small letters, digits and underscores
  code:
    type: string
    pattern: '^.+\.py:[^\W\d]\w*$'
    description: a Python file and a name in it, as in revision.py:MINE
  powers: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 1, maximum: 3}}
