package server_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const halvingFilter = `{"filter": {"taps": 1, "lms": {"step": 0.5}}}`

func TestAFilterStreamAnswersInOrderAndRepeatsItsAnswers(t *testing.T) {
	d := startDurable(t)
	d.create("f", halvingFilter)
	stream, err := d.rpc.StreamFilter(t.Context())
	must(t, err)
	for _, sequence := range []uint64{1, 2, 1, 3} {
		request := &monrov1.FilterRequest{Name: "f", Inputs: []float64{1}, Targets: []float64{8}, Writer: "w", Sequence: sequence}
		if sequence == 2 {
			request.Inputs = nil
		}
		must(t, stream.Send(request))
	}
	for _, want := range []string{"1 [8] UNSPECIFIED", "2 [] WRONG_WIDTH", "1 [8] UNSPECIFIED", "3 [4] UNSPECIFIED"} {
		r, err := stream.Recv()
		must(t, err)
		expect(t, "the answer", strings.Replace(fmt.Sprint(r.GetSequence(), r.GetErrors(), r.GetRejection().GetReason()), monrov1.ErrorReasonPrefix, "", 1), want)
	}
	must(t, stream.CloseSend())

	line := `{"name": "f", "inputs": [1], "targets": [8]}` + "\n"
	_, reply := d.http("POST /v1/stream-filter", line+line)
	var last object
	must(t, json.Unmarshal([]byte(strings.Split(reply, "\n")[1]), &last))
	expect(t, "the fourth error", last.at("result", "errors", 0), 1.0)
}

func TestPredictionOverHTTP(t *testing.T) {
	d := startDurable(t)
	d.create("line", `{"regression": {"features": ["x"]}}`)
	expect(t, "an empty model's prediction", d.json("POST /v1/predict", `{"name": "line", "features": [1]}`).at("predictions", 0, "value"), nil)
	d.json("POST /v1/observe", `{"names": ["line"], "values": [0, 1, 1, 3, 2, 5]}`)
	expect(t, "the prediction", d.json("POST /v1/predict", `{"name": "line", "features": [0, 10]}`).at("predictions", 1, "value"), 21.0)
	status, reply := d.http("POST /v1/predict", `{"name": "line", "features": [0, "NaN"]}`)
	expect(t, "the status", status, 400)
	expectText(t, reply, "row 1", "NOT_FINITE")
}
