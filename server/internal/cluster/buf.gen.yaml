version: v2
inputs:
  - directory: server/internal/cluster/proto
plugins:
  - local: [go, tool, protoc-gen-go]
    out: .
    opt: module=github.com/monro/monro
  - local: [go, tool, protoc-gen-go-grpc]
    out: .
    opt: module=github.com/monro/monro
