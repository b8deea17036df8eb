version: v2
modules:
  - path: proto
  - path: server/internal/cluster/proto
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # Resources are returned bare, as Google's AIPs 131 and 133 ask, and the
    # streaming form of a call shares the messages of its unary form.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
