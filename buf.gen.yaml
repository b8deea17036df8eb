version: v2
inputs:
  - directory: proto
plugins:
  - local: [go, tool, protoc-gen-go]
    out: proto
    opt: paths=source_relative
  - local: [go, tool, protoc-gen-go-grpc]
    out: proto
    opt: paths=source_relative
  # Standalone, so that clients of the API do not link the gateway.
  - local: [go, tool, protoc-gen-grpc-gateway]
    out: server/internal/gateway/routes
    opt:
      - module=github.com/monro/monro/proto/monro/v1
      - standalone=true
      - grpc_api_configuration=proto/monro/v1/http.yaml
