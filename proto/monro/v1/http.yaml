# The HTTP routes. They are kept here so that the .proto files import only well-known types.
type: google.api.Service
config_version: 3

http:
  rules:
    - selector: monro.v1.EstimatorService.CreateEstimator
      post: /v1/estimators
      body: "*"
    - selector: monro.v1.EstimatorService.GetEstimator
      get: /v1/estimators/{name=**}
    - selector: monro.v1.EstimatorService.ListEstimators
      get: /v1/estimators
    - selector: monro.v1.EstimatorService.ResetEstimator
      post: /v1/reset
      body: "*"
    - selector: monro.v1.EstimatorService.DeleteEstimator
      delete: /v1/estimators/{name=**}
    - selector: monro.v1.EstimatorService.CreateTemplate
      post: /v1/templates
      body: "*"
    - selector: monro.v1.EstimatorService.ListTemplates
      get: /v1/templates
    - selector: monro.v1.EstimatorService.DeleteTemplate
      delete: /v1/templates/{pattern=**}
    - selector: monro.v1.EstimatorService.Observe
      post: /v1/observe
      body: "*"
    # POST /v1/stream-observe and /v1/stream-filter have a handler written by hand.
    - selector: monro.v1.EstimatorService.Filter
      post: /v1/filter
      body: "*"
    - selector: monro.v1.EstimatorService.FreezeEstimator
      post: /v1/freeze
      body: "*"
    - selector: monro.v1.EstimatorService.ResumeEstimator
      post: /v1/resume
      body: "*"
    - selector: monro.v1.EstimatorService.Predict
      post: /v1/predict
      body: "*"
    - selector: monro.v1.EstimatorService.ReleaseWriter
      post: /v1/release-writer
      body: "*"
    - selector: monro.v1.EstimatorService.GetEstimate
      get: /v1/estimates/{name=**}
    - selector: monro.v1.EstimatorService.BatchGetEstimates
      get: /v1/batch-get
    - selector: monro.v1.EstimatorService.ListEstimates
      get: /v1/estimates
    - selector: monro.v1.EstimatorService.ListGroups
      get: /v1/groups
    - selector: monro.v1.EstimatorService.GetHistory
      get: /v1/history/{name=**}
    - selector: monro.v1.EstimatorService.WatchEstimates
      get: /v1/watch
    - selector: monro.v1.EstimatorService.Ask
      post: /v1/ask
      body: "*"
    - selector: monro.v1.EstimatorService.Tell
      post: /v1/tell
      body: "*"
    - selector: monro.v1.EstimatorService.Renew
      post: /v1/renew
      body: "*"
    - selector: monro.v1.EstimatorService.ListTrials
      get: /v1/trials/{name=**}
    - selector: monro.v1.EstimatorService.ExportEstimators
      get: /v1/export
    - selector: monro.v1.EstimatorService.ImportEstimators
      post: /v1/import
      body: "*"
    - selector: monro.v1.EstimatorService.GetCluster
      get: /v1/cluster
    - selector: monro.v1.SourceService.ListSubscriptions
      get: /v1/subscriptions
    - selector: monro.v1.SourceService.ListUnmatched
      get: /v1/unmatched
