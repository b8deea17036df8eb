package render

import (
	"encoding/json"
	"io"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// JSON writes a message on one line, as the daemon's HTTP API gives it.
func JSON(w io.Writer, message proto.Message) error {
	data, err := protojson.MarshalOptions{EmitDefaultValues: true}.Marshal(message)
	if err != nil {
		return err
	}
	// This also takes out the spaces that protojson varies from build to build.
	return JSONValue(w, json.RawMessage(data))
}

// JSONValue writes any value on one line.
func JSONValue(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
