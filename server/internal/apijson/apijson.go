// Package apijson is the API's form of JSON, so that a reply, an alert and a published estimate read alike.
package apijson

import "google.golang.org/protobuf/encoding/protojson"

// Options show zero counts and empty lists.
var Options = protojson.MarshalOptions{EmitDefaultValues: true}
